package epcis_test

import (
	"net/url"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func FuzzParseQuery(f *testing.F) {
	f.Add("MATCH_epc=urn:epc:idpat:sgtin:0614141.*.*&perPage=3")
	f.Add(`{"EQ_action":["OBSERVE"],"maxEventCount":4}`)
	f.Fuzz(func(_ *testing.T, text string) {
		params, _ := url.ParseQuery(text)
		_, _ = epcis.ParseQuery(params)
		_, _ = epcis.ParseQueryJSON([]byte(text))
	})
}

func TestBothFormsOfAQueryAgree(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"perPage", "orderBy", "EQ_action", "GE_eventTime", "other"}).Draw(t, "name")
		value := rapid.SampledFrom([]string{"", "7", "-1", "eventTime", "ADD", "2026-03-02T14:00:00Z"}).Draw(t, "value")
		a, errA := epcis.ParseQuery(url.Values{name: {value}})
		b, errB := epcis.ParseQueryJSON([]byte(`{"` + name + `":"` + value + `"}`))
		differ := (errA == nil) != (errB == nil) || a.PerPage != b.PerPage || !a.Since.Equal(b.Since)
		if differ || name == "other" && errA == nil {
			t.Fatalf("%v, %v and %v, %v", a, errA, b, errB)
		}
	})
}

func TestOffsetFollowsDaylightSaving(t *testing.T) {
	for month, want := range map[time.Month]string{time.January: "-03:30", time.July: "-02:30"} {
		at := time.Date(2026, month, 1, 0, 0, 0, 0, time.UTC)
		place := epcis.Place{TimeZone: "America/St_Johns"}
		e := need.Must(epcis.Observe(1, [16]byte{}, need.Must(epc.Parse("ABCD")), at, place))
		if e.Offset != want {
			t.Errorf("%v: got %s, want %s", month, e.Offset, want)
		}
	}
}
