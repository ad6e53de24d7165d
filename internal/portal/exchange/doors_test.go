package exchange_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

const front, back, vault, strict = 0xA1, 0xA2, 0xA3, 0xA4

func TestDoors(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), site.New(t, cfg)
		guard := s.NewGateway("guard")
		s.Doors(front, back, vault)
		need.Must(s.ChangeDoor(ctx, vault, admin.DoorSettings{Gateways: &[]string{"guard"}}))
		tag, other := s.Tags("openbouncer", 1, front, vault, strict)[0], s.Tags("openbouncer", 1, back)[0]
		p := s.Start(portal.Config{})
		client := s.Gateway(p.HIPAddr())
		refused := func(reason string, link transforms.Link) {
			t.Helper()
			before := p.Refusals(reason)
			s.Expect(hip.Rejected, client, link)
			if p.Refusals(reason) == before {
				t.Errorf("the reason is not %s", reason)
			}
		}

		var recording [][]byte
		record := func(frame []byte, forward func([]byte) []byte) []byte {
			recording = append(recording, forward(frame))
			return recording[len(recording)-1]
		}
		hit := s.Expect(hip.Accepted, client, tag.Through(front, record))
		read := site.JSON[view.Read](p, "GET", "/v1/resolve/"+hit.String(), "")
		if read.Door != "000000A1" || read.EPC.Hex != tag.EPC.String() {
			t.Errorf("got %+v", read)
		}
		refused("no_door_key", tag.Through(front, func([]byte, func([]byte) []byte) (answer []byte) {
			answer, recording = recording[0], recording[1:]
			return answer
		}))
		refused("too_slow", tag.Through(strict, func(frame []byte, forward func([]byte) []byte) []byte {
			<-time.After(2 * time.Millisecond) // a relay's delay, above the default limit
			return forward(frame)
		}))
		refused("no_door_key", other.Through(front, nil))
		refused("unknown_door", tag.Through(0xBAD, nil))
		refused("door_not_served", tag.Through(vault, nil))
		s.Expect(hip.Accepted, s.GatewayWith(gateway.Config{Key: guard}, p.HIPAddr()), tag.Through(vault, nil))
		edited := func(edit func(*hip.Packet)) transforms.Link {
			return site.Editing(tag.Through(front, nil), hip.I2T, edit)
		}
		refused("bad_offsets", edited(func(p *hip.Packet) { p.FT[1], p.FT[9] = p.FT[0], p.FT[8] }))
		refused("bad_offsets", edited(func(p *hip.Packet) { p.FT[0] = 32 }))
		refused("bad_parameter", edited(func(p *hip.Packet) { p.FT = p.FT[:20] }))

		need.Must(s.Withdraw(ctx, front, site.ID(tag.EPC)))
		refused("withdrawn", tag.Through(front, nil))
		if granted := need.Must(s.Grant(ctx, front, site.ID(tag.EPC))); granted.NewKey != nil {
			t.Error("a restored grant has a new key")
		}
		s.Expect(hip.Accepted, client, tag.Through(front, nil))

		need.Must(s.Grant(ctx, front, site.ID(other.EPC)))
		var rows sim.Rows
		need.Must(s.ExportTag(ctx, need.Must(s.Store.Tag(ctx, other.EPC)), &rows))
		need.Eventually(t, "the reprogrammed tag enters", func() bool {
			reprogrammed := site.Build(rows...)[0].Through(front, nil)
			return need.Must(client.Present(ctx, "", reprogrammed)).Verdict == hip.Accepted
		})
		need.NoError(t, s.Store.RevokeTag(ctx, other.EPC))
		refused("revoked_tag", other.Through(back, nil))
		if _, err := s.Grant(ctx, vault, site.ID(other.EPC)); admin.KindOf(err) != admin.Invalid {
			t.Errorf("granting to a revoked tag gives %v", err)
		}
	})
}

// The changes come between R1-T and I2-T, so the portal has seldom polled since.
func TestADoorsRulesApplyOnceTheirChangeHasReturned(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), site.New(t, cfg)
		s.Doors(front, back)
		tag := s.Tags("openbouncer", 1, front)[0]
		p := s.Start(portal.Config{})
		client := s.Gateway(p.HIPAddr())
		closing := func(door uint32) transforms.Link {
			return site.Editing(tag.Through(front, nil), hip.I2T, func(*hip.Packet) {
				need.NoError(t, s.Store.ChangeDoor(ctx, door, storage.DoorChange{Restricted: new(true)}))
			})
		}
		for range 3 {
			s.Expect(hip.Accepted, client, closing(back))
		}
		s.Expect(hip.Rejected, client, closing(front))
		p.AwaitRefusal("door_not_served")
		if reads := len(s.AllReads()); reads != 3 {
			t.Errorf("there are %d reads, want 3", reads)
		}
	})
}

func TestALostResponseShowsAndTheFirmwaresCounterDoesNot(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	s.Doors(front)
	tag, p, lost, leak := s.Tags("openbouncer", 1, front)[0], s.Start(portal.Config{}), 0, []byte("counter!")
	link := tag.Through(front, func(frame []byte, forward func([]byte) []byte) []byte {
		answer := forward(frame)
		if answer != nil && answer[1] == 4 && lost < 2 {
			lost++
			answer = tag.Air.Link.(transforms.Retransmitter).Unacknowledged()
		}
		if answer != nil && answer[1] == 1 {
			copy(answer[8:], leak)
		}
		return answer
	})
	hit := s.Expect(hip.Accepted, s.Gateway(p.HIPAddr()), site.Editing(link, hip.I2T, func(p *hip.Packet) {
		if bytes.Contains(need.Must(p.AppendBinary(nil)), leak[:4]) {
			t.Error("the spare bytes of HELLO are forwarded")
		}
	}))
	read := site.JSON[view.Read](p, "GET", "/v1/resolve/"+hit.String(), "")
	if read.Retries != 2 || p.Metric("portal_retried_reads_total") != 1 {
		t.Errorf("got %+v, or no metric", read)
	}
}
