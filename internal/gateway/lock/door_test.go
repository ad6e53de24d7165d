package lock_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/gateway/lock"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

// These tests run on synctest's clock, on which a sleep takes no real time.

const openFor = 5 * time.Second

// A behaviour is what the strike does at one call.
type behaviour struct {
	takes time.Duration
	fails bool
}

// A call is one that the strike has had. Its times count from the start.
type call struct {
	name           string
	began, ended   time.Duration
	arrivalOfGrant time.Duration
	failed         bool
}

// A script is what happens to a door. Its times are in seconds from the start.
type script struct {
	grants []float64
	// strike holds the behaviour at each call, by number from 0. Other calls work at once.
	strike map[int]behaviour
	pulse  bool // whether the strike locks by itself
	// The context ends at stop, and Finish is called at finish, unless that is zero.
	stop, finish float64
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// play runs a script, within a bubble of synctest.
func (s script) play(log io.Writer) (calls []call, err error) {
	start := time.Now()
	act := func(c call) error {
		b := s.strike[len(calls)]
		c.began = time.Since(start)
		time.Sleep(b.takes)
		c.ended = time.Since(start)
		c.failed = b.fails
		calls = append(calls, c)
		if b.fails {
			return errors.New("jammed")
		}
		return nil
	}
	strike := lock.Strike{Unlock: func(g lock.Grant) error {
		return act(call{name: "unlock", arrivalOfGrant: g.Arrival.Sub(start)})
	}}
	if !s.pulse {
		strike.Lock = func() error { return act(call{name: "lock"}) }
	}
	encoder := zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig())
	door := lock.NewDoor(strike, openFor, zap.New(zapcore.NewCore(encoder, zapcore.AddSync(log), zap.InfoLevel)))
	for _, at := range s.grants {
		defer time.AfterFunc(seconds(at), func() { door.Open(lock.Grant{Arrival: time.Now()}) }).Stop()
	}
	if s.finish > 0 {
		defer time.AfterFunc(seconds(s.finish), door.Finish).Stop()
	}
	ctx, cancel := context.WithTimeout(context.Background(), seconds(s.stop))
	defer cancel()
	err = door.Run(ctx)
	return calls, err
}

func history(calls []call) string {
	var words []string
	for _, c := range calls {
		words = append(words, fmt.Sprint(c.name, "@", c.began.Seconds()))
	}
	return strings.Join(words, " ")
}

func TestWhatTheStrikeIsTold(t *testing.T) {
	fails := behaviour{fails: true}
	hangs := behaviour{takes: 10 * time.Second, fails: true}
	slow := behaviour{takes: 2 * time.Second}
	for name, c := range map[string]struct {
		script
		want, logged, err string
	}{
		"no grant":  {script: script{stop: 60}, want: "lock@0 lock@60"},
		"one grant": {script: script{grants: []float64{1}, stop: 60}, want: "lock@0 unlock@1 lock@6 lock@60"},
		"a second grant extends": {
			script: script{grants: []float64{1, 4}, stop: 60}, want: "lock@0 unlock@1 unlock@4 lock@9 lock@60",
		},
		"a slow unlock takes nothing from the time": {
			script: script{grants: []float64{1}, strike: map[int]behaviour{1: slow}, stop: 60},
			want:   "lock@0 unlock@1 lock@8 lock@60",
		},
		"a grant waits for the first lock": {
			script: script{grants: []float64{1}, strike: map[int]behaviour{0: slow}, stop: 60},
			want:   "lock@0 unlock@2 lock@7 lock@60",
		},
		"a grant during a lock opens again": {
			script: script{grants: []float64{1, 7}, strike: map[int]behaviour{2: slow}, stop: 60},
			want:   "lock@0 unlock@1 lock@6 unlock@8 lock@13 lock@60",
		},
		"a lock follows a failed unlock": {
			script: script{grants: []float64{1}, strike: map[int]behaviour{1: fails}, stop: 60},
			want:   "lock@0 unlock@1 lock@6 lock@60", logged: "unlocking the door failed",
		},
		"a grant behind a hung unlock is dropped": {
			script: script{grants: []float64{1, 2}, strike: map[int]behaviour{1: hangs}, stop: 60},
			want:   "lock@0 unlock@1 lock@11 lock@60", logged: "a grant opens nothing",
		},
		"a failed lock is tried again": {
			script: script{strike: map[int]behaviour{0: fails, 1: fails}, stop: 60},
			want:   "lock@0 lock@0.25 lock@0.75 lock@60", logged: "the door may be open",
		},
		"stopping locks at once": {script: script{grants: []float64{1}, stop: 2}, want: "lock@0 unlock@1 lock@2"},
		"stopping drops the grants that wait": {
			script: script{grants: []float64{1, 1.5}, strike: map[int]behaviour{1: slow}, stop: 2},
			want:   "lock@0 unlock@1 lock@3",
		},
		"a door that cannot be locked at the end": {
			script: script{strike: map[int]behaviour{1: fails, 2: fails, 3: fails}, stop: 1},
			want:   "lock@0 lock@1 lock@1.25 lock@1.5", err: "3 tries to lock it failed: jammed",
		},
		"finishing lets the door have its time": {
			script: script{grants: []float64{1}, finish: 2, stop: 60}, want: "lock@0 unlock@1 lock@6",
		},
		"finishing during a hung unlock": {
			script: script{grants: []float64{1}, strike: map[int]behaviour{1: hangs}, finish: 2, stop: 60},
			want:   "lock@0 unlock@1 lock@11",
		},
		"stopping cuts that time short": {
			script: script{grants: []float64{1}, finish: 2, stop: 3}, want: "lock@0 unlock@1 lock@3",
		},
		"each grant is a pulse without a lock": {
			script: script{grants: []float64{1, 1.5, 2}, strike: map[int]behaviour{0: slow}, pulse: true, finish: 2.5,
				stop: 60},
			want: "unlock@1 unlock@3 unlock@3",
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var log strings.Builder
				calls, err := c.play(&log)
				if got := history(calls); got != c.want || !strings.Contains(log.String(), c.logged) {
					t.Errorf("got %s\nwant %s\n%s", got, c.want, &log)
				}
				if (err != nil) != (c.err != "") || !strings.Contains(fmt.Sprint(err), c.err) {
					t.Errorf("got the error %v, want %q", err, c.err)
				}
			})
		})
	}
}

func TestALogThatNobodyReadsKeepsNoDoorOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unread, log := io.Pipe()
		time.AfterFunc(time.Hour, func() { go io.Copy(io.Discard, unread) }) //nolint:errcheck // it ends at Close
		defer log.Close()
		calls, _ := script{grants: []float64{1}, strike: map[int]behaviour{1: {fails: true}}, stop: 60}.play(log)
		if got := history(calls); got != "lock@0 unlock@1 lock@6 lock@60" {
			t.Errorf("got %s", got)
		}
	})
}

func TestWhateverHappensADoorOpensOnlyInTimeAndIsLockedAgain(t *testing.T) {
	behaviours := rapid.Custom(func(t *rapid.T) behaviour {
		return behaviour{seconds(rapid.Float64Range(0, 10).Draw(t, "takes")), rapid.Bool().Draw(t, "fails")}
	})
	seeded.Check(t, func(t *rapid.T) {
		s := script{
			grants: rapid.SliceOfN(rapid.Float64Range(0, 60), 0, 20).Draw(t, "grants"),
			strike: rapid.MapOf(rapid.IntRange(0, 30), behaviours).Draw(t, "strike"),
			stop:   rapid.Float64Range(0, 80).Draw(t, "stop"),
		}
		var (
			calls []call
			err   error
		)
		rapid.SyncTest(t, func(*rapid.T) { calls, err = s.play(io.Discard) })
		last := calls[len(calls)-1]
		if calls[0].name != "lock" || last.name != "lock" || last.failed != (err != nil) {
			t.Fatalf("%s ends with %v", history(calls), err)
		}
		for i, c := range calls[:len(calls)-1] {
			idle := calls[i+1].began - c.ended
			mayBeOpen := c.name == "unlock" || c.failed
			if idle < 0 || mayBeOpen && idle > openFor {
				t.Fatalf("%s: call %d is followed after %v", history(calls), i, idle)
			}
			granted := slices.ContainsFunc(s.grants, func(at float64) bool { return seconds(at) == c.arrivalOfGrant })
			inTime := c.began-c.arrivalOfGrant <= 3*time.Second && c.began <= seconds(s.stop)
			if c.name == "unlock" && (!granted || !inTime) {
				t.Fatalf("%s: call %d has no grant, or is late", history(calls), i)
			}
		}
	})
}

func TestEachGrantIsAnsweredOnceAlsoWhenTheDoorStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		door := lock.NewDoor(lock.Strike{Unlock: func(lock.Grant) error { stop(); return nil }}, openFor, zap.NewNop())
		var answers []error
		open := func() {
			door.Open(lock.Grant{Arrival: time.Now(), Done: func(err error) { answers = append(answers, err) }})
		}
		open()
		open()
		err := door.Run(ctx)
		open()
		if err != nil || !slices.Equal(answers, []error{nil, lock.ErrNotTried, lock.ErrNotTried}) {
			t.Errorf("got %v, and the answers %v", err, answers)
		}
	})
}
