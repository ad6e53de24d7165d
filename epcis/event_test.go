package epcis_test

import (
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestTheOffsetIsThatOfThePlaceAtTheTime(t *testing.T) {
	for _, c := range []struct{ zone, at, want string }{
		{"", "2026-07-01T00:00:00Z", "+00:00"},
		{"America/Chicago", "2026-03-08T07:59:59Z", "-06:00"},
		{"America/Chicago", "2026-03-08T08:00:00Z", "-05:00"},
		{"America/St_Johns", "2026-01-01T00:00:00Z", "-03:30"},
		{"Asia/Kathmandu", "2026-01-01T00:00:00Z", "+05:45"},
	} {
		at := need.Must(time.Parse(time.RFC3339, c.at))
		event := need.Must(epcis.Observe(1, [16]byte{}, need.Must(epc.Parse("A1")), at, epcis.Place{TimeZone: c.zone}))
		if event.Offset != c.want {
			t.Errorf("%s at %s: got %s, want %s", c.zone, c.at, event.Offset, c.want)
		}
	}
}
