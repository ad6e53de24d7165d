package api

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func TestAccept(t *testing.T) {
	for accept, want := range map[string]string{
		"":    typeJSON,
		"*/*": typeJSON,
		"text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8": typeJSON, // a browser
		"text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2":            typeJSON, // Java's HttpURLConnection
		"Application/JSON; charset=utf-8":                                 typeJSON,
		"application/xml, application/*;q=0.1":                            typeJSON,
		"application/ld+json;profile=http://example.com/p":                typeJSONLD,
		"application/json;q=0, */*":                                       typeJSONLD,
		"application/xml, text/xml":                                       "",
		"application/xml, application/json;q=0":                           "",
		"*/*, application/*;q=0.0":                                        "",
	} {
		if got, ok := jsonTypeFor(accept); ok != (want != "") || ok && got != want {
			t.Errorf("%q: got %s, %t, want %q", accept, got, ok, want)
		}
	}
}

func TestTheExactTypeDecidesItsQuality(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := float64(rapid.IntRange(0, 1000).Draw(t, "q")) / 1000
		items := []string{fmt.Sprintf("%s;q=%.3f", typeJSON, want), "*/*", "application/*;q=0.5", "text/xml"}
		accept := strings.Join(rapid.Permutation(items).Draw(t, "items"), ", ")
		if got := quality(accept, typeJSON); got != want {
			t.Fatalf("%q: got %v", accept, got)
		}
	})
}

func FuzzAccept(f *testing.F) {
	f.Add("application/xml;q=0.9, */*;q=NaN")
	f.Fuzz(func(t *testing.T, accept string) {
		if q := quality(accept, typeJSON); !(q >= 0 && q <= 1) {
			t.Errorf("the quality is %v", q)
		}
	})
}
