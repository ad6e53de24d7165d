package api_test

import (
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestReadsAreFilteredByReaderAndDoor(t *testing.T) {
	s, p := start(t)
	s.Doors(0xA001)
	pallet, badge := s.Tags("hmac", 1)[0], s.Tags("openbouncer", 1, 0xA001)[0]
	p.AwaitTags(2)
	gateway := s.Gateway(p.HIPAddr())
	need.Must(gateway.Present(t.Context(), "dock reader", pallet))
	need.Eventually(t, "the portal knows the badge's key", func() bool {
		return need.Must(gateway.Present(t.Context(), "lobby", badge.Through(0xA001, nil))).Verdict == hip.Accepted
	})

	for query, want := range map[string][]string{
		"reader=dock+reader":         {"hmac"},
		"door=0000a001":              {"openbouncer"},
		"door=0000A001&reader=other": nil,
	} {
		var got []string
		for _, read := range all[view.Read](p, "/v1/reads?"+query) {
			got = append(got, read.Transform)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s gives %q, want %q", query, got, want)
		}
	}
	expect(t, p.Call(s.Reader, "GET", "/v1/reads?door=front", ""), 400, "8 hex digits")
	expect(t, p.Call(s.Reader, "GET", "/v1/reads/stream?reader=%00", ""), 422, "reader")
}
