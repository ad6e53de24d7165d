package alarm

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/gateway/asynclog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

// These tests run on synctest's clock, on which a sleep takes no real time.

const door = 0xA1

var (
	usual = Times{OpenFor: 5 * time.Second, HeldOpenAfter: 30 * time.Second}
	words = map[string]reader.Sensed{
		"open":   {Change: reader.DoorOpen, Source: "a"},
		"shut":   {Change: reader.DoorShut, Source: "a"},
		"unseen": {Change: reader.DoorUnseen, Source: "a"},
		"open2":  {Change: reader.DoorOpen, Source: "b"},
		"shut2":  {Change: reader.DoorShut, Source: "b"},
		"exit":   {Change: reader.ExitPressed, Source: "button"},
		"down":   {Change: reader.HandleDown, Source: "handle"},
		"up":     {Change: reader.HandleUp, Source: "handle"},
		"tamper": {Change: reader.Tampered, Source: "case"},
		"whole":  {Change: reader.Untampered, Source: "case"},
	}
	kindNames = map[relay.AlarmKind]string{relay.Forced: "forced", relay.HeldOpen: "held", relay.Tamper: "tamper"}
)

func quietQueue() *Queue { return NewQueue(asynclog.New(zap.NewNop())) }

// play runs a script of words and pauses, and a day more. An "unlock" is confirmed at once, and
// an "unlocking" at the next "unlocked".
func play(times Times, script string, log *asynclog.Log) []change {
	queue := NewQueue(log)
	m := NewMonitor(times, queue, log)
	defer m.Stop()
	var unlocked func()
	for word := range strings.FieldsSeq(script + " 24h") {
		switch s, isSensed := words[word]; {
		case isSensed:
			m.Sense(door, s)
		case word == "unlock":
			m.Unlocking(door)()
		case word == "stop":
			m.Stop()
		case word == "unlocking":
			unlocked = m.Unlocking(door)
		case word == "unlocked":
			unlocked()
		default:
			time.Sleep(need.Must(time.ParseDuration(word)))
		}
	}
	return queue.all()
}

// history writes a raising as +KIND:SOURCE@SECONDS and an ending with a minus. It leaves out the
// endings at the very start.
func history(changes []change, start time.Time) string {
	var told []string
	for _, c := range changes {
		sign := map[bool]string{true: "+", false: "-"}[c.Raised]
		if c.Raised || c.at.After(start) {
			told = append(told, fmt.Sprint(sign, kindNames[c.Kind], ":", c.Source, "@", c.at.Sub(start).Seconds()))
		}
	}
	return strings.Join(told, " ")
}

func TestWhatRaisesAnAlarm(t *testing.T) {
	long := Times{OpenFor: 10 * time.Minute, HeldOpenAfter: 30 * time.Second}
	for name, c := range map[string]struct {
		times        Times
		script, want string
	}{
		"no grant":               {usual, "shut 1s open 3s shut", "+forced:a@1 -forced:a@4"},
		"however briefly":        {usual, "shut 1s open 100ms shut", "+forced:a@1 -forced:a@1.1"},
		"forced and left open":   {usual, "shut 1s open 1m shut", "+forced:a@1 +held:a@31 -forced:a@61 -held:a@61"},
		"a grant":                {usual, "shut unlock 1s open 20s shut", ""},
		"at its last moment":     {usual, "shut unlock 5900ms open 1s shut", ""},
		"after its time":         {usual, "shut unlock 7s open 2s shut", "+forced:a@7 -forced:a@9"},
		"a grant comes too late": {usual, "shut 1s open 100ms unlock 2s shut", "+forced:a@1 -forced:a@3.1"},
		"a slow strike":          {usual, "shut unlocking 8s open 1s shut 1s unlocked 5s open 1s shut", ""},
		"the button":             {usual, "shut exit 2s open 2s shut", ""},
		"the button comes late":  {usual, "shut 1s open 900ms exit 2s shut", ""},
		"the button is too late": {usual, "shut 1s open 2s exit 2s shut", "+forced:a@1 -forced:a@5"},
		"the handle":             {usual, "shut down 20s open up 2s shut", ""},
		"the handle comes late":  {usual, "shut 1s open 900ms down up 2s shut", ""},
		"the contact comes late": {usual, "shut down up 900ms open 2s shut", ""},
		"the handle is long up":  {usual, "shut down up 2s open 2s shut", "+forced:a@2 -forced:a@4"},
		"it has never been down": {usual, "shut 1s up open 2s shut", "+forced:a@1 -forced:a@3"},
		"a stuck handle":         {usual, "shut down 1s open", "+held:a@31"},

		"forced just before a stop":  {usual, "shut 1s open 100ms stop", "+forced:a@1"},
		"excused just before a stop": {usual, "shut 1s open 100ms exit stop", ""},
		"open at a stop":             {usual, "shut unlock open 29500ms stop", ""},

		"a bounce":             {usual, "shut unlock open 10s shut 100ms open 100ms shut 300ms open 50ms shut", ""},
		"a bounce ends once":   {usual, "shut 1s open 9s shut 100ms open 100ms shut", "+forced:a@1 -forced:a@10.2"},
		"it does not latch":    {usual, "shut unlock open 10s shut 100ms open", "+held:a@30"},
		"pulled open again":    {usual, "shut unlock open 10s shut 1s open 2s shut", "+forced:a@11 -forced:a@13"},
		"held":                 {usual, "shut unlock 2s open 1m shut", "+held:a@32 -held:a@62"},
		"grants count anew":    {usual, "shut unlock open 20s unlock 20s exit", "+held:a@70"},
		"a grant ends nothing": {usual, "shut unlock open 40s unlock 1m shut", "+held:a@30 -held:a@100"},
		"not while unlocked":   {long, "shut unlock 1s open", "+held:a@600"},
		"late in a long time":  {long, "shut unlock 590s open", "+held:a@620"},

		"found open":               {usual, "open 2s shut", "-forced:a@2 -held:a@2"},
		"found open and left":      {usual, "unseen 1s open", "+held:a@31"},
		"opened unseen":            {usual, "shut 1s unseen 1m open 2s shut", "+forced:a@61 -forced:a@63"},
		"unlocked unseen":          {usual, "shut 1s unseen 1s unlock 1m open 2s shut", ""},
		"unlocked long before":     {usual, "shut unlock 10s unseen 1s open 2s shut", "+forced:a@11 -forced:a@13"},
		"open before and after":    {usual, "shut unlock open unseen 1m open", "+held:a@30"},
		"it may have shut, unseen": {usual, "shut unlock open unseen 1m shut", ""},

		"the second leaf":     {usual, "shut shut2 unlock open 15s open2 5s shut shut2", ""},
		"one leaf stays open": {usual, "shut shut2 unlock open open2 5s shut", "+held:b@30"},
		"both are forced": {
			usual, "shut shut2 1s open open2 2s shut shut2", "+forced:a@1 +forced:b@1 -forced:a@3 -forced:b@3",
		},
		"a held leaf": {usual, "shut2 open 1m open2 2s shut2", "+held:a@30 +forced:b@60 -forced:b@62"},

		"tamper": {usual, "whole 1s tamper tamper 1s whole whole", "+tamper:case@1 -tamper:case@2"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				start := time.Now()
				if got := history(play(c.times, c.script, asynclog.New(zap.NewNop())), start); got != c.want {
					t.Errorf("%s\n got %s\nwant %s", c.script, got, c.want)
				}
			})
		})
	}
}

func TestALogThatNobodyReadsHoldsUpNoAlarm(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unread, output := io.Pipe()
		encoder := zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig())
		log := asynclog.New(zap.New(zapcore.NewCore(encoder, zapcore.AddSync(output), zap.InfoLevel)))
		defer log.Start()()
		defer unread.Close()
		if changes := play(usual, strings.Repeat("tamper whole ", 500), log); len(changes) != 1000 {
			t.Errorf("%d changes", len(changes))
		}
	})
}

func TestWhateverIsSensedEachAlarmIsRaisedOnceAndEndsWhenAllIsShut(t *testing.T) {
	steps := strings.Fields("open shut unseen open2 shut2 exit down up tamper whole unlock 100ms 700ms 4s 40s")
	seeded.Check(t, func(t *rapid.T) {
		script := strings.Join(rapid.SliceOfN(rapid.SampledFrom(steps), 0, 40).Draw(t, "script"), " ")
		var changes []change
		rapid.SyncTest(t, func(*rapid.T) {
			changes = play(usual, script+" shut shut2 whole", asynclog.New(zap.NewNop()))
		})
		last := map[subject]change{}
		for i, c := range changes {
			about := subject{c.Kind, c.Source}
			before, known := last[about]
			follows := before.Raised != c.Raised && !c.at.Before(before.at)
			if known && !follows || c.Number != uint64(i+1) || c.Door != door {
				t.Fatalf("%+v follows %+v", c, before)
			}
			last[about] = c
		}
		for _, c := range last {
			if c.Raised || len(last) != 5 {
				t.Fatalf("it ends with %+v", last)
			}
		}
	})
}
