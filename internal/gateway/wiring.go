package gateway

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/gateway/lock"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/transforms"
)

// wiring is what the readers on walls offer. Run fills it before any driver starts.
type wiring struct {
	readers map[string]reader.Wiring // by name
	strikes map[transforms.DoorID][]reader.TimedStrike
	doors   map[string]transforms.DoorID // of each output and input

	mu     sync.Mutex        // guards voices
	voices map[string]string // the reader that speaks for each source
}

// wire gives what is wired to each reader to that reader's door. It fails with a reader.UsageError.
func (g *Gateway) wire(drivers []reader.Driver) error {
	g.wiring = wiring{
		readers: map[string]reader.Wiring{}, strikes: map[transforms.DoorID][]reader.TimedStrike{},
		doors: map[string]transforms.DoorID{}, voices: map[string]string{},
	}
	for _, driver := range drivers {
		onWall, ok := driver.(reader.DoorDriver)
		if !ok {
			continue
		}
		var wired reader.Wiring
		wired = onWall.Wire(func(s reader.Sensed) { g.sense(wired.Reader, s) })
		if err := g.wiring.add(wired, g.Doors.of(wired.Reader)); err != nil {
			return reader.UsageError{Err: err}
		}
	}
	return nil
}

func (w *wiring) add(wired reader.Wiring, door transforms.DoorID) error {
	w.readers[wired.Reader] = wired
	parts := slices.Clone(wired.Inputs)
	if strike := wired.Strike; strike != nil {
		parts = append(parts, strike.String())
		if w.doors[strike.String()] == 0 {
			w.strikes[door] = append(w.strikes[door], strike)
		}
	}
	for _, part := range parts {
		switch other := w.doors[part]; {
		case door == 0:
			return fmt.Errorf("%s is wired to a reader that has no door: add --door %s=ID", part, wired.Reader)
		case other != 0 && other != door:
			const advice = "give its readers the same --door, or give each door its own"
			return fmt.Errorf("%s is wired to two doors, %v and %v: %s", part, other, door, advice)
		}
		w.doors[part] = door
	}
	return nil
}

func (w *wiring) hasInputs() bool {
	for _, wired := range w.readers {
		if len(wired.Inputs) > 0 {
			return true
		}
	}
	return false
}

// hasLine reports whether a name is that of a line with a reader on it.
func (w *wiring) hasLine(name string) bool {
	for readerName := range w.readers {
		if Parent(readerName) == name {
			return true
		}
	}
	return false
}

// speaksFor reports whether a reader's word on a source counts. Readers that share a source each
// repeat its changes, so only the first that has spoken of it is heard.
func (w *wiring) speaksFor(readerName, source string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.voices[source] = cmp.Or(w.voices[source], readerName)
	return w.voices[source] == readerName
}

// sense acts on a change that a reader's driver has seen. It never waits.
func (g *Gateway) sense(readerName string, s reader.Sensed) {
	if !g.wiring.speaksFor(readerName, s.Source) {
		return
	}
	door := g.Doors.of(readerName)
	if _, isReader := g.wiring.readers[s.Source]; isReader { // whose case is at its own door, whoever uses its inputs
		door = g.Doors.of(s.Source)
	}
	g.monitor.Sense(door, s)
	if s.Change == reader.ExitPressed {
		g.doorLog.Info("the exit button was pressed", zap.Stringer("door", door), zap.String("source", s.Source))
		g.open(door, lock.Grant{Cause: lock.Exit, Arrival: time.Now()})
	}
}
