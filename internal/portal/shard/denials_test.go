package shard

import (
	"errors"
	"fmt"
	"testing"

	"github.com/nats-io/nats.go"
	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func violation(text string) error { return fmt.Errorf("%w: %s", nats.ErrPermissionViolation, text) }

func TestADenialIsTracedToItsPermission(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		prefix := rapid.StringMatching(`hip-portal\.v1\.[0-9a-f]{16}\.`).Draw(t, "prefix")
		id := scanID(seeded.Bytes(16, 16).Draw(t, "id"))
		topic := rapid.SampledFrom([]string{scanTopic, stopTopic, answerTopic(id)}).Draw(t, "topic")
		tail := rapid.SampledFrom([]string{"", ` using queue "1/2"`, ` (sid "2")`}).Draw(t, "tail")
		for verb, want := range map[string]permission{"Subscription": subscribeTo(topic), "Publish": publishTo(topic)} {
			err := violation(fmt.Sprintf("Permissions Violation for %s to %q%s", verb, prefix+topic, tail))
			if got, denied := deniedBy(err, prefix); got != want || !denied {
				t.Fatalf("%v gives %q", err, got)
			}
		}
	})
}

func FuzzDenial(f *testing.F) {
	f.Add(`Permissions Violation for Publish to "p.stop"`)
	f.Fuzz(func(t *testing.T, text string) {
		if got, denied := deniedBy(violation(text), "p."); got == "" || !denied {
			t.Errorf("a violation gives %q, %t", got, denied)
		}
		if _, denied := deniedBy(errors.New(text), "p."); denied {
			t.Error("another error counts as a denial")
		}
	})
}
