package timetable

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

var sunday = time.Date(2026, 3, 1, 1, 5, 0, 0, time.UTC)

func TestNext(t *testing.T) {
	for text, want := range map[string]string{
		"hour=1 minute=5":                   "2026-03-02 01:05:00",
		"second=0/30":                       "2026-03-01 01:05:30",
		"second=*":                          "2026-03-01 01:05:01",
		"minute=*/20 dayOfWeek=7":           "2026-03-01 01:20:00",
		"hour=09,17 dayOfWeek=2-5":          "2026-03-03 09:00:00",
		"dayOfMonth=29 month=2 dayOfWeek=1": "2044-02-29 00:00:00",
	} {
		got := need.Must(Parse(text)).Next(sunday.In(time.FixedZone("", 5*3600+1800)))
		if got.Format(time.DateTime) != want {
			t.Errorf("%s: got %v, want %s", text, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"": "at least one", "0 5 * * *": "each field once", "hour=1 hour=2": "each field once", "day=1": "none of",
		"hour=24": "from 0 to 23", "dayOfWeek=0": "from 1 to 7", "hour=[5-1]": "rising", "hour=[1-5": "neither",
		"hour=1,": "neither", "hour=+1": "neither", "hour=1/0": "neither", "month=4,6 dayOfMonth=31": "never",
		"hour=" + strings.Repeat("0", maxField+1): "longer",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestNextIsWhatTryingEachSecondFinds(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		given := map[string]string{}
		var allowed [len(fields)][60]bool
		for i, f := range fields {
			var list []string
			for range rapid.IntRange(1, 3).Draw(t, "elements") {
				first := rapid.IntRange(f.least, f.most).Draw(t, "first")
				last := rapid.IntRange(first, f.most).Draw(t, "last")
				if first == last {
					list = append(list, fmt.Sprint(first))
				} else {
					list = append(list, fmt.Sprintf("[%d-%d]", first, last))
				}
				for value := first; value <= last; value++ {
					allowed[i][value] = true
				}
			}
			given[f.name] = strings.Join(list, ",")
		}
		after := sunday.Add(time.Duration(rapid.Int64Range(0, 1e17).Draw(t, "after")))
		var want time.Time
		for day := after.Truncate(24 * time.Hour); want.IsZero() && day.Year() < 2075; day = day.AddDate(0, 0, 1) {
			weekday := [...]int{7, 1, 2, 3, 4, 5, 6}[day.Weekday()]
			if !allowed[month][day.Month()] || !allowed[dayOfMonth][day.Day()] || !allowed[dayOfWeek][weekday] {
				continue
			}
			for s := 0; s < 86400 && want.IsZero(); s++ {
				if allowed[hour][s/3600] && allowed[minute][s/60%60] && allowed[second][s%60] {
					if at := day.Add(time.Duration(s) * time.Second); at.After(after) {
						want = at
					}
				}
			}
		}
		table, err := New(given)
		if got := table.Next(after); !got.Equal(want) {
			t.Fatalf("%v after %v: got %v, %v, want %v", given, after, got, err, want)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add("second=0/30 minute=* hour=[1-5],7 dayOfMonth=29 month=2 dayOfWeek=1-5")
	f.Fuzz(func(t *testing.T, text string) {
		table, err := Parse(text)
		if err != nil {
			return
		}
		if again, err := Parse(table.String()); again != table || !table.Next(sunday).After(sunday) {
			t.Fatalf("%q comes back as %q, %v, and is next at %v", table, again, err, table.Next(sunday))
		}
	})
}
