package alarm

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/hip-portal/hip-portal/internal/gateway/asynclog"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// observedQueue returns a queue, and a function that ends its log and returns what is in it.
func observedQueue() (*Queue, func() *observer.ObservedLogs) {
	core, logged := observer.New(zap.InfoLevel)
	log := asynclog.New(zap.New(core))
	return NewQueue(log), func() *observer.ObservedLogs {
		log.Start()()
		return logged
	}
}

func TestALongQueueLeavesInOrderInReportsThatAPortalTakes(t *testing.T) {
	q := quietQueue()
	for i := range 100 {
		q.add(door, finding{relay.Forced, fmt.Sprint(strings.Repeat("é", 100), " input ", i), true, time.Now()})
	}
	for next := 0; next < 100; {
		report := need.Must(relay.ParseAlarmReport(q.Next().Append(nil)))
		for _, c := range report {
			if !strings.HasSuffix(c.Source, fmt.Sprint("é input ", next)) {
				t.Fatalf("change %d is %+v", next, c)
			}
			next++
		}
		q.Settle(report)
	}
	if q.Len() != 0 {
		t.Errorf("%d changes are left", q.Len())
	}
}

func TestAFullQueueKeepsTheFirstAlarmsAndTheFinalState(t *testing.T) {
	q, logged := observedQueue()
	flap := func(times int) {
		for i := range times {
			q.add(door, finding{relay.Tamper, "loose", i%2 == 0, time.Now()})
		}
	}
	flap(maxInFull + 100)
	q.add(door, finding{relay.Forced, "a", true, time.Now()})
	q.add(door, finding{relay.Forced, "a", false, time.Now()})
	flap(101)
	changes := q.all()
	var tail []string
	for _, c := range changes[maxInFull:] {
		tail = append(tail, fmt.Sprint(c.Source, " ", c.Raised))
	}
	got := strings.Join(tail, ", ")
	if got != "a true, a false, loose false, loose true" || changes[maxInFull-1].Number != maxInFull {
		t.Errorf("%s follow change %d", got, changes[maxInFull-1].Number)
	}
	if n := logged().FilterMessageSnippet("too many alarms").Len(); n != 1 {
		t.Errorf("the loss is logged %d times", n)
	}
}

func TestAQueueIsBoundedHoweverManySourcesThereAre(t *testing.T) {
	q := quietQueue()
	q.changes = make([]change, maxChanges)
	q.add(door, finding{relay.Forced, "a", true, time.Now()})
	if changes := q.all(); len(changes) != maxChanges || changes[maxChanges-1].Source != "a" {
		t.Errorf("%d changes end with %+v", len(changes), changes[len(changes)-1])
	}
}
