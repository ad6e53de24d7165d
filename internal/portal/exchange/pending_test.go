package exchange

import (
	"fmt"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
)

func begin(p *pending, gateway string, n int, plain bool, now time.Time) (*request, *exchangeState, string) {
	r := &request{gateway: gateway, hit: hip.HIT{byte(n), byte(n >> 8), byte(n >> 16)}}
	x := &exchangeState{Exchange: transforms.Exchange{Gateway: gateway}, key: keyOf(r), plain: plain}
	_, _, why := p.begin(x, now)
	return r, x, why.Reason
}

func TestPendingLimits(t *testing.T) {
	p, now := newPending(6, 2), time.Now()
	for i, step := range []struct {
		gateway string
		hit     int
		plain   bool
		want    string
	}{
		{"a", 1, false, ""}, {"a", 2, false, ""}, {"a", 3, false, "gateway_quota"},
		{"a", 1, false, ""}, // a repeat needs no room
		{"::1", 1, true, ""}, {"::2", 1, true, ""}, {"::3", 1, true, ""}, {"::4", 1, true, "table_full"},
		{"b", 1, false, ""}, {"c", 1, false, "table_full"},
	} {
		if _, _, got := begin(p, step.gateway, step.hit, step.plain, now); got != step.want {
			t.Errorf("step %d: got %q, want %q", i, got, step.want)
		}
	}
	if n := p.size(now.Add(waitTime)); n != 0 || len(p.exchanges) != 0 || len(p.openBy) != 0 || p.openPlain != 0 {
		t.Errorf("after the wait, %d exchanges are open, and %v", n, p.openBy)
	}
}

func TestAnExchangeThatIsBeingSolvedDoesNotExpire(t *testing.T) {
	p, now := newPending(1, 1), time.Now()
	r, x, _ := begin(p, "a", 1, false, now)
	take := func(digest byte, want string) {
		t.Helper()
		arrival, _, a := p.take(r, [32]byte{digest}, now)
		name := []string{"fresh", "repeated", "conflicting", "orphaned"}[arrival]
		if got := fmt.Sprint(name, " ", a.status); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	take(1, "fresh continue")
	now = now.Add(time.Hour)
	r.relay.Counter = 2
	take(1, "repeated working")
	take(2, "conflicting continue")
	if latest := p.settle(x, answer{status: hip.Rejected}, now); latest.relay.Counter != 2 || p.size(now) != 0 {
		t.Error("the verdict does not answer the last copy, or does not free the quota")
	}
	take(1, "repeated rejected")
	take(2, "conflicting continue")
	now = now.Add(keepTime)
	take(1, "orphaned continue")
}

func TestFinishedExchangesAreBounded(t *testing.T) {
	p, now := newPending(1, 1), time.Now()
	for n := range maxFinished + 100 {
		r, x, _ := begin(p, "a", n, false, now)
		p.take(r, [32]byte{}, now)
		p.settle(x, answer{status: hip.Accepted}, now)
	}
	p.size(now) // which drops the excess
	if kept := len(p.finished.byKey); kept != maxFinished || len(p.exchanges) != 0 {
		t.Errorf("%d exchanges are kept, and %d are open", kept, len(p.exchanges))
	}
}

func TestSessionsAreBoundedAndExpire(t *testing.T) {
	ss, now := newSessions(), time.Now()
	open := func(gateway string, n int) hip.HIT {
		hit := hip.HIT{byte(n), byte(n >> 8), byte(n >> 16), gateway[0]}
		ss.open(request{gateway: gateway, hit: hit}, 1, nil, now)
		return hit
	}
	door, oldest := open("door", 0), open("conveyor", 0)
	for n := range maxGatewaySessions {
		open("conveyor", n+1)
	}
	if ss.find(door, now) == nil || ss.find(oldest, now) != nil {
		t.Error("a busy gateway must end its own sessions, and no other's")
	}
	for n := range maxSessions {
		open(fmt.Sprint(n%100), n)
	}
	if len(ss.byHIT) != maxSessions {
		t.Errorf("%d sessions are kept", len(ss.byHIT))
	}
	expired := ss.find(door, now.Add(SessionLife)) == nil
	if !expired || len(ss.byHIT)+len(ss.byGateway) != 0 {
		t.Errorf("%d sessions are left", len(ss.byHIT))
	}
}
