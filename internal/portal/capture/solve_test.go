package capture_test

import (
	"bytes"
	"slices"
	"sync"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/capture"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestRelayedExchanges(t *testing.T) {
	s := site.New(t, testdb.SQLite(t))
	s.Doors(1)
	tags := map[string]site.Tag{"openbouncer": s.Tags("openbouncer", 1, 1)[0]}
	for _, name := range []string{"hmac", "keys-tree", "node-tree", "srac", "ecdsa-ecdh"} {
		tags[name] = s.Tags(name, 1)[0]
	}
	var (
		mu        sync.Mutex
		datagrams [][]byte
	)
	portal := s.Start(portal.Config{})
	client := s.Gateway(lossy.Proxy(t, portal.HIPAddr(), func(_ bool, datagram []byte) [][]byte {
		mu.Lock()
		defer mu.Unlock()
		datagrams = append(datagrams, bytes.Clone(datagram))
		return [][]byte{datagram}
	}))
	hits := map[string]string{}
	for name, tag := range tags {
		hits[name] = s.Expect(hip.Accepted, client, tag.Link).String()
	}
	mu.Lock()
	packets, err := capture.ReadDatagrams(datagrams)
	mu.Unlock()
	need.NoError(t, err)
	// solve returns the last I2-T's solution, by HIT.
	solve := func(packets []*capture.Packet) map[string]capture.Solution {
		solver, solutions := need.Must(capture.NewSolver(t.Context(), s.Store)), map[string]capture.Solution{}
		for _, p := range packets {
			need.NoError(t, solver.Solve(t.Context(), p))
			if p.Type == "I2-T" {
				solutions[p.HIT] = p.Solution
			}
		}
		return solutions
	}

	accepted := slices.ContainsFunc(packets, func(p *capture.Packet) bool { return p.Relay.Status == "accepted" })
	if packets[0].Relay.Reader != "reader 1" || !accepted {
		t.Error("the reader or the verdict is missing")
	}
	solutions := solve(packets)
	for name, tag := range tags {
		got := solutions[hits[name]]
		if name == "ecdsa-ecdh" {
			if got.EPC != nil || got.Unsolved != capture.WhyRounds {
				t.Errorf("%s: %+v", name, got)
			}
		} else if got.EPC == nil || *got.EPC != tag.EPC.Forms() || got.Transform != name || got.Revoked {
			t.Errorf("%s: %+v", name, got)
		}
	}
	if len(s.AllReads()) != len(tags) {
		t.Error("solving has recorded a read")
	}

	s.Expect(hip.Accepted, client, tags["srac"].Link)
	replaced := tags["hmac"].EPC
	need.NoError(t, s.Store.RevokeTag(t.Context(), replaced))
	again := admin.Enrolment{First: site.ID(replaced), Count: 1, Transform: "hmac"}
	need.NoError(t, s.Enroll(t.Context(), again, new(sim.Rows)))
	solutions = solve(packets)
	if got := solutions[hits["srac"]]; got.Unsolved != capture.WhyNoAlias {
		t.Errorf("an ID that has moved on: %+v", got)
	}
	if got := solutions[hits["hmac"]]; got.EPC == nil || *got.EPC != replaced.Forms() || !got.Revoked {
		t.Errorf("a replaced tag: %+v", got)
	}
	withoutR1T := slices.DeleteFunc(packets, func(p *capture.Packet) bool { return p.Type == "R1-T" })
	if got := solve(withoutR1T)[hits["hmac"]]; got.Unsolved != capture.WhyNoR1T {
		t.Errorf("without R1-T: %+v", got)
	}
}
