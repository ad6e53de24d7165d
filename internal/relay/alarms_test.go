package relay_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

// The hex of exampleAlarms, by the layout in docs/protocol.md.
const (
	raising = "00000000000000aa" + "0000000000000002" + "01" + "01" + "0000a001" + "00000000000005dc" + "02" + "696e"
	ending  = "00000000000000aa" + "0000000000000003" + "03" + "00" + "00000000" + "0000000000000000" + "00"
)

var exampleAlarms = relay.AlarmReport{
	{Run: 0xAA, Number: 2, Kind: relay.Forced, Raised: true, Door: 0xA001, Age: 1500 * time.Millisecond, Source: "in"},
	{Run: 0xAA, Number: 3, Kind: relay.Tamper},
}

func TestTheLayoutOfAlarms(t *testing.T) {
	if got := exampleAlarms.Append(nil); !bytes.Equal(got, need.Hex(raising+ending)) {
		t.Errorf("got %x", got)
	}
}

func TestMalformedAlarmsAreRefused(t *testing.T) {
	with := func(offset int, field string) string { return ending[:2*offset] + field + ending[2*offset+len(field):] }
	for name, text := range map[string]string{
		"no change":           "",
		"half a change":       ending + ending[:60],
		"half a name":         raising[:len(raising)-2],
		"the number zero":     with(15, "00"),
		"a number of 64 bits": with(8, "80"),
		"the kind zero":       with(16, "00"),
		"an unknown kind":     with(16, "04"),
		"a flag of two":       with(17, "02"),
		"an age of ages":      with(22, "7f"),
		"a long name":         with(30, "81") + strings.Repeat("61", 129),
		"too many changes":    strings.Repeat(ending, relay.MaxAlarmReportSize/relay.AlarmChangeSize+1),
	} {
		if _, err := relay.ParseAlarmReport(need.Hex(text)); !errors.Is(err, relay.ErrBadAlarms) {
			t.Errorf("a report with %s gives %v", name, err)
		}
	}
}

// A clock that was set back or forward must not make a report that every portal refuses.
func TestAnyAgeOfAnAlarmCanBeSent(t *testing.T) {
	for _, age := range []time.Duration{-time.Hour, math.MaxInt64} {
		wire := relay.AlarmReport{{Number: 1, Kind: relay.Forced, Age: age}}.Append(nil)
		if _, err := relay.ParseAlarmReport(wire); err != nil {
			t.Errorf("the age %v gives %v", age, err)
		}
	}
}

var anyAlarmChange = rapid.Custom(func(t *rapid.T) relay.AlarmChange {
	return relay.AlarmChange{
		Run:    rapid.Uint64().Draw(t, "run"),
		Number: rapid.Uint64Range(1, math.MaxInt64).Draw(t, "number"),
		Kind:   relay.AlarmKind(rapid.IntRange(1, 3).Draw(t, "kind")),
		Raised: rapid.Bool().Draw(t, "raised"),
		Door:   rapid.Uint32().Draw(t, "door"),
		Age:    time.Duration(rapid.Int64Range(0, 1e12).Draw(t, "age")) * time.Millisecond,
		Source: string(seeded.Bytes(0, hip.MaxReaderName).Draw(t, "source")),
	}
})

func TestAlarmsSurviveTheWire(t *testing.T) {
	const alwaysFit = relay.MaxAlarmReportSize / (relay.AlarmChangeSize + hip.MaxReaderName)
	seeded.Check(t, func(t *rapid.T) {
		want := relay.AlarmReport(rapid.SliceOfN(anyAlarmChange, 1, alwaysFit).Draw(t, "changes"))
		if got, err := relay.ParseAlarmReport(want.Append(nil)); err != nil || !slices.Equal(got, want) {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

func FuzzParseAlarmReport(f *testing.F) {
	f.Add(exampleAlarms.Append(nil))
	f.Fuzz(func(t *testing.T, wire []byte) {
		if report, err := relay.ParseAlarmReport(wire); err == nil && !bytes.Equal(report.Append(nil), wire) {
			t.Errorf("%x becomes %+v", wire, report)
		}
	})
}
