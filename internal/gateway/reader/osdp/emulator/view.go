package emulator

import (
	"encoding/json"
	"io"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/port"
)

// A sight is one line of what a person at a door would see.
type sight struct {
	Time    time.Time `json:"time"`
	Address byte      `json:"address"`
	Badge   string    `json:"badge,omitempty"`
	Light   string    `json:"light,omitempty"`
	Buzzer  string    `json:"buzzer,omitempty"`
	Strike  string    `json:"strike,omitempty"`
	// After is the time from a badge's arrival to the strike's release, and Line that of the useful
	// bytes in between, if the line has a baud rate.
	After float64 `json:"after_ms,omitempty"`
	Line  float64 `json:"line_ms,omitempty"`
}

// A view prints sights, once it has been told where.
type view struct {
	mu  sync.Mutex
	out io.Writer
}

func (v *view) printTo(out io.Writer) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.out = out
}

func (v *view) print(s sight) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.out != nil {
		s.Time = time.Now().UTC().Truncate(time.Millisecond)
		_ = json.NewEncoder(v.out).Encode(s) // the doors go on working unwatched
	}
}

func (v *view) printEvent(address byte, e Event) {
	if e.Part == Light {
		v.print(sight{Address: address, Light: e.State})
	} else {
		v.print(sight{Address: address, Buzzer: e.State})
	}
}

func (s *stage) printStrike(d *door, e Event) {
	strike := sight{Address: d.address + 1, Strike: "locked"}
	if e.State == "on" {
		strike.Strike = "released"
		strike.After, strike.Line = s.timesSince(d.arrival.Swap(nil), e.Time)
	}
	s.view.print(strike)
}

// timesSince returns a sight's After and Line. They are zero without a badge.
func (s *stage) timesSince(badge *badgeArrival, now time.Time) (after, line float64) {
	if badge == nil {
		return 0, 0
	}
	if s.baud != 0 {
		line = milliseconds(port.LineTime(int(s.line.usefulBytes.Load()-badge.usefulBytes), s.baud))
	}
	return milliseconds(now.Sub(badge.time)), line
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
