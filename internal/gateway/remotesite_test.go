package gateway_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kballard/go-shellquote"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// A lockedSite has the doors 0000A001, whose lock works, and 0000A002, whose lock fails.
type lockedSite struct {
	*site.Site
	t       *testing.T
	portal  *site.Portal
	unlocks string // a file with a line for each run of the unlock command
}

func newLockedSite(t *testing.T, cfg storage.Config) lockedSite {
	need.Command(t, "sh")
	s := lockedSite{Site: site.New(t, cfg), t: t, unlocks: filepath.Join(t.TempDir(), "unlocks")}
	s.Doors(0xA001, 0xA002)
	need.NoError(t, os.WriteFile(s.unlocks, nil, 0o600))
	s.portal = s.Start(portal.Config{})
	return s
}

// noTags is a driver whose readers stay empty.
type noTags struct{}

func (noTags) Run(ctx context.Context, _ reader.Host) error {
	<-ctx.Done()
	return ctx.Err()
}

// runLocks runs a process of the site's gateway.
func (s lockedSite) runLocks(portals ...netip.AddrPort) {
	line := shellquote.Join("sh", "-c", `echo $HIP_DOOR >> "$0"; test $HIP_DOOR = 0000A001`, s.unlocks)
	g := &gateway.Gateway{
		Client: s.Gateway(portals...), Verdicts: io.Discard, Log: zap.NewNop(),
		Doors: gateway.Doors{"front": 0xA001, "back": 0xA002},
		Locks: gateway.Locks{Unlock: need.Must(gateway.ParseCommand(line, need.Patience)), OpenFor: time.Second},
	}
	done := make(chan error)
	go func() { done <- g.Run(s.t.Context(), []reader.Driver{noTags{}}) }()
	s.t.Cleanup(func() { need.NoError(s.t, <-done) })
}

func (s lockedSite) wantUnlocks(doors ...string) {
	s.t.Helper()
	if got := strings.Fields(string(need.Must(os.ReadFile(s.unlocks)))); !slices.Equal(got, doors) {
		s.t.Errorf("the command has run for %v, want %v", got, doors)
	}
}

func (s lockedSite) unlock(ctx context.Context, want admin.UnlockOutcome, mayHaveOpened bool) {
	s.t.Helper()
	got, err := s.UnlockDoor(ctx, admin.UnlockRequest{Door: "0000A001", Asked: time.Now()})
	if err != nil || got.Outcome != want || got.MayHaveOpened != mayHaveOpened {
		s.t.Fatalf("got %+v, %v; want %s", got, err, want)
	}
}

// post asks a portal's API to unlock a door, and returns the outcome that the answer has.
func (s lockedSite) post(p *site.Portal, token, door string, status int, headers ...string) view.Unlock {
	s.t.Helper()
	answer := p.Request(token, http.MethodPost, "/v1/doors/"+door+"/unlock", nil, headers...)
	defer answer.Body.Close()
	var body struct {
		view.Unlock
		InProblem view.Unlock `json:"unlock"`
	}
	need.NoError(s.t, json.NewDecoder(answer.Body).Decode(&body))
	isProblem := answer.Header.Get("Content-Type") == "application/problem+json"
	if answer.StatusCode != status || isProblem != (status != http.StatusOK) {
		s.t.Fatalf("got %s, %v, %+v; want %d", answer.Status, answer.Header, body, status)
	}
	if isProblem {
		return body.InProblem
	}
	return body.Unlock
}

func (s lockedSite) trail(entries int) (lines []string) {
	for _, c := range slices.Backward(need.Must(s.Store.Changes(s.t.Context(), 0, entries))) {
		lines = append(lines, c.Actor+": "+c.Action+": "+c.Subject)
	}
	return lines
}

// aboutUnlocks returns the question or the answer in a datagram, or nil if it has another topic.
func aboutUnlocks(datagram []byte) []byte {
	var d hip.Datagram
	if d.Parse(datagram) != nil {
		return nil
	}
	value, _ := need.Packet(d.Packet).Suites.Find(relay.UnlocksTopic)
	return value
}

func handsOver(toPortal bool, datagram []byte) bool {
	offers, _ := relay.ParseUnlockOffers(aboutUnlocks(datagram))
	return !toPortal && slices.ContainsFunc(offers, func(o relay.UnlockOffer) bool { return o.Handed })
}

func TestARemoteUnlockRunsOnceThroughAnyPortal(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := newLockedSite(t, cfg)
		other := s.Start(portal.Config{})
		s.runLocks(s.portal.HIPAddr())
		s.runLocks(s.portal.HIPAddr())

		s.post(other, s.Reader, "0000A001", http.StatusForbidden)
		s.post(other, s.Admin, "0000BEEF", http.StatusNotFound)
		s.post(other, s.Admin, "0000A001", http.StatusBadRequest, "Idempotency-Key", strings.Repeat("k", 256))
		first := s.post(other, s.Admin, "0000A001", http.StatusOK, "Idempotency-Key", "k")
		again := s.post(s.portal, s.Admin, "0000A001", http.StatusOK, "Idempotency-Key", "k")
		if first.Gateway != site.GatewayName || first.Repeated || !again.Repeated || again.Request != first.Request {
			t.Errorf("got %+v, and then %+v", first, again)
		}
		s.post(other, s.Admin, "0000A002", http.StatusConflict, "Idempotency-Key", "k")
		failed := s.post(other, s.Admin, "0000A002", http.StatusBadGateway)
		if failed.Outcome != "failed" || !failed.MayHaveOpened {
			t.Errorf("a command that fails gives %+v", failed)
		}

		s.wantUnlocks("0000A001", "0000A002")
		want := []string{
			"token admin: unlock door: 0000A001, request " + first.Request,
			"gateway dock-1: confirm unlock: 0000A001, request " + first.Request,
			"token admin: unlock door: 0000A002, request " + failed.Request,
			"gateway dock-1: fail to unlock: 0000A002, request " + failed.Request,
		}
		if got := s.trail(len(want)); !slices.Equal(got, want) {
			t.Errorf("the audit trail ends with\n%q, want\n%q", got, want)
		}
	})
}

func TestPortalsThatAreFrozenOrTooOldHoldUpNoRemoteUnlock(t *testing.T) {
	t.Parallel()
	s := newLockedSite(t, testdb.SQLite(t))
	var questions atomic.Int32
	tooOld := lossy.Proxy(t, s.portal.HIPAddr(), func(_ bool, datagram []byte) [][]byte {
		if aboutUnlocks(datagram) == nil {
			return [][]byte{datagram}
		}
		var d hip.Datagram
		_ = d.Parse(datagram) // as aboutUnlocks has done
		questions.Add(1)
		report := need.Must((&hip.Packet{Type: hip.Notify}).AppendBinary(nil))
		return [][]byte{need.Must(relay.GatewayEnd(s.Key).Seal(nil, report, d.Relay))}
	})
	portals := []netip.AddrPort{s.portal.HIPAddr(), tooOld}
	for range 8 {
		portals = append(portals, lossy.Proxy(t, s.portal.HIPAddr(), func(bool, []byte) [][]byte { return nil }))
	}
	s.runLocks(portals...)
	s.unlock(t.Context(), admin.UnlockConfirmed, true)
	asked := questions.Load()
	s.unlock(t.Context(), admin.UnlockConfirmed, true)
	s.unlock(t.Context(), admin.UnlockConfirmed, true)
	if asked == 0 || questions.Load() != asked {
		t.Errorf("the old portal had %d questions, and then %d", asked, questions.Load())
	}
}

func TestLostAndReplayedDatagramsUnlockOnce(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := newLockedSite(t, cfg)
		var lost int
		recorded := map[bool][][]byte{}
		s.runLocks(lossy.Proxy(t, s.portal.HIPAddr(), func(toPortal bool, datagram []byte) [][]byte {
			const idle = 8 // the size of a question without notes, which is above that of an empty answer
			out := append(slices.Clone(recorded[toPortal]), datagram)
			if len(aboutUnlocks(datagram)) > idle {
				recorded[toPortal] = out
			}
			if handsOver(toPortal, datagram) && lost < 1 {
				lost++
				return nil
			}
			return out
		}))
		s.unlock(t.Context(), admin.UnlockConfirmed, true)
		s.unlock(t.Context(), admin.UnlockConfirmed, true)
		s.wantUnlocks("0000A001", "0000A001")
	})
}

func anAnswerThatIsHeldBackOpensNothing(t *testing.T) {
	s := newLockedSite(t, testdb.SQLite(t))
	var (
		held    [][]byte
		release atomic.Bool
	)
	s.runLocks(lossy.Proxy(t, s.portal.HIPAddr(), func(toPortal bool, datagram []byte) (out [][]byte) {
		switch {
		case handsOver(toPortal, datagram) && !release.Load():
			held = append(held, datagram)
			return nil
		case !toPortal && release.Load():
			out, held = held, nil
		}
		return append(out, datagram)
	}))
	s.unlock(t.Context(), admin.UnlockFailed, false)
	release.Store(true)
	s.post(s.portal, s.Admin, "0000A002", http.StatusBadGateway) // whose answers bring the held ones along
	s.wantUnlocks("0000A002")
}

func aRequestThatNoGatewayMayTakeIsWithdrawn(t *testing.T) {
	s := newLockedSite(t, testdb.SQLite(t))
	s.NewGateway("cellar")
	need.Must(s.ChangeDoor(t.Context(), 0xA001, admin.DoorSettings{Gateways: &[]string{"cellar"}}))
	s.runLocks(s.portal.HIPAddr())

	if got := s.post(s.portal, s.Admin, "0000A001", http.StatusServiceUnavailable); got.Outcome != "not_taken" {
		t.Errorf("got %+v", got)
	}
	if s.portal.Logs.FilterLevelExact(zap.WarnLevel).Len() > 0 {
		t.Errorf("the gateway's questions have left warnings: %v", s.portal.Logs.All())
	}

	need.NoError(t, s.RevokeGateway(t.Context(), site.GatewayName))
	need.Must(s.ChangeDoor(t.Context(), 0xA001, admin.DoorSettings{AnyGateway: true}))
	caller, leave := context.WithCancel(t.Context())
	var watching sync.WaitGroup
	watching.Go(func() {
		defer leave()
		isStored := func() bool { return strings.Contains(s.trail(1)[0], "unlock door") }
		need.Eventually(t, "the request is stored", isStored)
	})
	got := need.Must(s.UnlockDoor(caller, admin.UnlockRequest{Door: "0000A001", Asked: time.Now()}))
	watching.Wait()
	if got.Outcome != admin.UnlockNotTaken || !strings.Contains(s.trail(1)[0], "withdraw unlock") {
		t.Errorf("a caller that leaves gets %+v, and the audit trail ends with %q", got, s.trail(1))
	}
	s.wantUnlocks()
}
