package cli

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

var now = time.Date(2026, 3, 2, 15, 30, 0, 0, time.FixedZone("east", 2*60*60))

func TestTheFormsOfATime(t *testing.T) {
	for text, want := range map[string]string{
		"2026-03-02T14:00:00Z":      "2026-03-02T14:00:00Z",
		"2026-03-02T14:00:00.123Z":  "2026-03-02T14:00:00.123Z",
		"2026-03-02T14:00:00-05:00": "2026-03-02T19:00:00Z",
		"2026-03-02":                "2026-03-01T22:00:00Z",
		"2026-03-02 14:00":          "2026-03-02T12:00:00Z",
		"2026-03-02T14:00:30":       "2026-03-02T12:00:30Z",
		"90m":                       "2026-03-02T12:00:00Z",
		"":                          "",
		"-1h":                       "",
		"yesterday":                 "",
		"2026-02-30":                "",
		"02/03/2026":                "",
	} {
		var got string
		if parsed, err := parseTime(text, now); err == nil {
			got = parsed.UTC().Format(time.RFC3339Nano)
		}
		if got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestAPrintedTimeIsReadBack(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := time.UnixMilli(rapid.Int64Range(0, 1<<44).Draw(t, "millis"))
		if got, err := parseTime(want.UTC().Format(time.RFC3339Nano), now); err != nil || !got.Equal(want) {
			t.Fatalf("got %v and %v, want %v", got, err, want)
		}
	})
}

func FuzzParseTime(f *testing.F) {
	f.Add("2026-03-02T14:00:00Z")
	f.Add("1h30m")
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := parseTime(text, now)
		if err != nil {
			return
		}
		again, err := parseTime(parsed.Format(time.RFC3339Nano), now)
		if err != nil || !again.Equal(parsed) {
			t.Fatalf("%v is read back as %v, with %v", parsed, again, err)
		}
	})
}
