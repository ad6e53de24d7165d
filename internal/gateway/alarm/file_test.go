package alarm

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

const firstVersion = `{"version":1,"saved":"2026-03-01T12:00:00Z","changes":[` +
	`{"run":7,"number":1,"kind":1,"raised":true,"door":161,"age_ms":9000,"source":"a"},` +
	`{"run":7,"number":2,"kind":1,"raised":false,"door":161,"age_ms":2000,"source":"a"}]}`

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func TestAlarmsOutlastARestartUntilAPortalHasThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "alarms.json")
		first, second := quietQueue(), quietQueue()
		stop := need.Must(first.KeepIn(path))
		first.add(door, finding{relay.Forced, "a", true, time.Now()})
		synctest.Wait()
		if saved := need.Must(read(path)); len(saved) != 1 {
			t.Errorf("a power cut would leave %v", saved)
		}
		if _, err := second.KeepIn(path); err == nil || !strings.Contains(err.Error(), "another gateway") {
			t.Errorf("a second gateway gets %v", err)
		}
		stop()

		time.Sleep(time.Hour)
		stop = need.Must(second.KeepIn(path))
		report := second.Next()
		if !slices.Equal(report, first.Next()) || report[0].Age != time.Hour {
			t.Errorf("got %+v", report)
		}
		second.Settle(report)
		stop()
		if saved := need.Must(read(path)); len(saved) != 0 {
			t.Errorf("%v are left", saved)
		}
	})
}

func TestAgesFollowTheWallClockOnlyForwards(t *testing.T) {
	for now, want := range map[time.Time]time.Duration{noon.Add(time.Minute): time.Minute, time.Unix(0, 0): 0} {
		changes := need.Must(decode([]byte(firstVersion), now))
		if now.Sub(changes[0].at) != want+9*time.Second || now.Sub(changes[1].at) != want+2*time.Second {
			t.Errorf("at %v: got %v", now, changes)
		}
	}
}

func TestADamagedFileIsSetAside(t *testing.T) {
	for name, text := range map[string]string{
		"empty":         "",
		"cut short":     firstVersion[:100],
		"other JSON":    `{"version":1}`,
		"later version": strings.Replace(firstVersion, `"version":1`, `"version":2`, 1),
		"unknown kind":  strings.Replace(firstVersion, `"kind":1`, `"kind":9`, 1),
		"long source":   strings.Replace(firstVersion, `"a"`, `"`+strings.Repeat("a", 256)+`"`, 1),
		"too large":     firstVersion + strings.Repeat(" ", maxFileSize),
	} {
		path := filepath.Join(t.TempDir(), "alarms.json")
		need.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		q, logged := observedQueue()
		stop := need.Must(q.KeepIn(path))
		q.add(door, finding{relay.Forced, "new", true, time.Now()})
		stop()
		aside := need.Must(filepath.Glob(path + ".damaged-*"))
		if len(aside) != 1 || string(need.Must(os.ReadFile(aside[0]))) != text {
			t.Errorf("%s: it is not kept in %v", name, aside)
		}
		if len(need.Must(read(path))) != 1 || logged().FilterMessageSnippet("set aside").Len() != 1 {
			t.Errorf("%s: the file is not begun anew with a warning", name)
		}
	}
}

func TestAWrongPathIsRefused(t *testing.T) {
	folder := t.TempDir()
	for path, want := range map[string]string{folder: "not a plain file", folder + "/absent/a": "does not exist"} {
		if _, err := quietQueue().KeepIn(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestAWriteThatFailsIsTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "alarms.json")
		q, logged := observedQueue()
		defer need.Must(q.KeepIn(path))()
		need.NoError(t, os.Mkdir(path, 0o700)) // which no file can replace
		q.add(door, finding{relay.Forced, "a", true, time.Now()})
		time.Sleep(3*savePause + time.Second)
		need.NoError(t, os.Remove(path))
		time.Sleep(savePause)
		if len(need.Must(read(path))) != 1 || logged().FilterMessageSnippet("cannot be written").Len() != 1 {
			t.Errorf("the log has %v", logged().All())
		}
	})
}

func TestTheLargestQueueFitsIntoAFile(t *testing.T) {
	largest := change{AlarmChange: relay.AlarmChange{
		Run: math.MaxUint64, Number: math.MaxInt64, Door: math.MaxUint32,
		Source: strings.Repeat("<", hip.MaxReaderName),
	}}
	none, one := len(need.Must(encode(nil, noon))), len(need.Must(encode([]change{largest}, noon)))
	if size := none + maxChanges*(one-none+len(",")); size > maxFileSize {
		t.Errorf("it has %d bytes", size)
	}
}

func TestWhatIsSavedIsLoaded(t *testing.T) {
	changes := rapid.Custom(func(t *rapid.T) change {
		return change{relay.AlarmChange{
			Run:    rapid.Uint64().Draw(t, "run"),
			Number: rapid.Uint64Range(1, math.MaxInt64).Draw(t, "number"),
			Kind:   rapid.SampledFrom([]relay.AlarmKind{relay.Forced, relay.HeldOpen, relay.Tamper}).Draw(t, "kind"),
			Raised: rapid.Bool().Draw(t, "raised"),
			Door:   rapid.Uint32().Draw(t, "door"),
			Source: shorten(string(seeded.Bytes(0, 200).Draw(t, "source"))),
		}, noon.Add(-time.Duration(rapid.Uint32().Draw(t, "age")) * time.Millisecond)}
	})
	seeded.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfN(changes, 0, 5).Draw(t, "changes")
		later := noon.Add(time.Duration(rapid.Int64Range(0, int64(maxAge)).Draw(t, "pause")))
		if got, err := decode(need.Must(encode(want, noon)), later); err != nil || !slices.Equal(got, want) {
			t.Fatalf("got %v, %v", got, err)
		}
	})
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(firstVersion))
	f.Fuzz(func(t *testing.T, text []byte) {
		q := quietQueue()
		q.changes, _ = decode(text, time.Now())
		for q.Len() > 0 {
			report, err := relay.ParseAlarmReport(q.Next().Append(nil))
			if err != nil {
				t.Fatalf("a portal would refuse %+v", q.Next())
			}
			q.Settle(report)
		}
	})
}
