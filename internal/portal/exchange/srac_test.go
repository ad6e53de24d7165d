package exchange_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/drafttag"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

var withLegacy = portal.Config{Config: exchange.Config{AllowPlain: site.Loopback, Enable: []string{"srac-legacy"}}}

func memoryOf(tag site.Tag) []byte { return tag.Air.Link.(transforms.Stateful).Memory() }

func TestSRAC(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		ctx, s := t.Context(), site.New(t, cfg)
		tag, board := s.Tags("srac", 1)[0], s.Tags("srac-legacy", 1)[0]
		p, lenient := s.Start(portal.Config{}), s.Start(withLegacy)
		client, seen := s.Gateway(p.HIPAddr()), map[string]bool{}
		var recorded *hip.Packet
		for range 12 {
			s.Expect(hip.Accepted, client, site.Editing(tag, hip.I2T, func(p *hip.Packet) {
				recorded = p
				seen[string(p.FT[1:21])] = true
			}))
		}
		if len(seen) != 12 {
			t.Errorf("the tag showed only %d values", len(seen))
		}

		before := memoryOf(tag)
		s.Expect(hip.Rejected, client, site.Editing(tag, hip.I2T, func(p *hip.Packet) { p.FT[40]++ }))
		replay := func(p *hip.Packet) { p.RT, p.FT = recorded.RT, recorded.FT }
		s.Expect(hip.Rejected, client, site.Editing(tag, hip.I2T, replay))
		if p.Refusals("bad_proof") != 2 || !bytes.Equal(memoryOf(tag), before) {
			t.Error("a wrong proof and a replay must be told apart from an unknown tag, and change nothing")
		}
		s.Expect(hip.Rejected, client, site.Build(tag.Row)[0]) // a copy from before the reads

		// The list of enrolment sets nothing back, and an export is up to date.
		report := need.Must(s.Import(ctx, s.List(tag.Row), admin.ImportOptions{}))
		var rows sim.Rows
		need.Must(s.ExportTags(ctx, &rows))
		if report.Unchanged != 1 || !bytes.Equal(rows[0].Memory, before) {
			t.Errorf("got %+v, and the export %x for %x", report, rows[0].Memory, before)
		}
		s.Expect(hip.Accepted, client, tag)

		s.Expect(hip.Rejected, client, board)
		p.AwaitRefusal("disabled_transform")
		altered := site.Editing(board, hip.I2T, func(p *hip.Packet) { p.FT[4]++ })
		s.Expect(hip.Rejected, s.Gateway(lenient.HIPAddr()), altered)
		hit := s.Expect(hip.Accepted, s.Gateway(lenient.HIPAddr()), board)
		if read := site.JSON[view.Read](p, "GET", "/v1/resolve/"+hit.String(), ""); !read.Weak {
			t.Errorf("got %+v", read)
		}
	})
}

// A delayed is a message that the network has held back.
type delayed struct {
	portal int
	packet []byte          // an I2-T, or an R2-T
	link   transforms.Link // of the exchange
	isR2T  bool
}

// A network carries the packets of plain peers as it pleases.
type network struct {
	*site.Site
	t       *testing.T
	portals [2]*site.Portal
	held    []delayed
}

// begin runs an exchange up to the tag's I2-T.
func (n *network) begin(tag site.Tag, portal int) delayed {
	ctx, link := n.t.Context(), tag.Through(0, nil)
	r1t := drafttag.Dial(n.t, n.portals[portal].HIPAddr()).Ask(need.Must(link.Transceive(ctx, nil)))
	return delayed{portal: portal, link: link, packet: need.Must(link.Transceive(ctx, r1t))}
}

// deliver passes messages on, all at once, and returns the R2-Ts that they cause.
func (n *network) deliver(messages ...delayed) (answers []delayed) {
	var (
		mu      sync.Mutex
		running sync.WaitGroup
	)
	for _, m := range messages {
		if m.isR2T {
			_, _ = m.link.Transceive(n.t.Context(), m.packet) // the tag refuses those that are out of date
			continue
		}
		peer := drafttag.Dial(n.t, n.portals[m.portal].HIPAddr())
		running.Go(func() {
			if r2t := peer.AskUnless(m.packet, n.portals[m.portal].Refused(need.Packet(m.packet).Sender)); r2t != nil {
				mu.Lock()
				defer mu.Unlock()
				answers = append(answers, delayed{packet: r2t, link: m.link, isR2T: true})
			}
		})
	}
	running.Wait()
	return answers
}

// expectEntry runs an undisturbed exchange.
func (n *network) expectEntry(tag site.Tag, portal int) {
	n.t.Helper()
	before := memoryOf(tag)
	n.deliver(n.deliver(n.begin(tag, portal))...)
	if bytes.Equal(memoryOf(tag), before) {
		n.t.Fatalf("tag %v is locked out", tag.EPC)
	}
}

func newNetwork(t *testing.T, s *site.Site) *network {
	return &network{Site: s, t: t, portals: [2]*site.Portal{s.Start(withLegacy), s.Start(withLegacy)}}
}

// This is the order of events in which the thesis loses a tag.
func TestAnI2TDelayedPastALaterExchange(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		s := site.New(t, cfg)
		tag, n := s.Tags("srac", 1)[0], newNetwork(t, s)
		late := n.begin(tag, 0)
		n.expectEntry(tag, 1)
		if len(n.deliver(late)) != 1 {
			t.Error("the previous ID is not known")
		}
		n.expectEntry(tag, 0)
	})
}

func TestNoNetworkLocksAnSRACTagOut(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			s, random := site.New(t, testdb.Postgres(t)), rand.New(rand.NewPCG(seed, 0))
			tags, n := s.Tags("srac", 2), newNetwork(t, s)
			take := func() delayed {
				// Recent messages are the likeliest to do harm.
				at := max(len(n.held)-1-int(random.ExpFloat64()*3), 0)
				m := n.held[at]
				if random.IntN(3) > 0 { // or else it will be repeated
					n.held = slices.Delete(n.held, at, at+1)
				}
				return m
			}
			for range 250 {
				tag, portal := tags[random.IntN(len(tags))], random.IntN(2)
				switch step := random.IntN(100); {
				case step < 30 || len(n.held) < 2:
					n.held = append(n.held, n.begin(tag, portal))
				case step < 65:
					answers := n.deliver(take())
					n.held = append(n.held, answers...)
				case step < 75: // a race between the portals
					n.held = append(n.held, n.deliver(n.begin(tag, 0), n.begin(tag, 1))...)
				case step < 85:
					take()
				case step < 88:
					n.portals[portal].Stop()
					n.portals[portal] = s.Start(withLegacy)
				default:
					n.expectEntry(tag, portal)
				}
			}
			n.deliver(n.held...)
			for _, tag := range tags {
				n.expectEntry(tag, 0)
				n.expectEntry(tag, 1)
			}
		})
	}
}
