package relay_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

// The hex of the parts of a question and an answer, by the layout in docs/protocol.md.
const (
	unlockProcess = "00000000000000aa"
	unlockClaim   = "0000000000000007" + "01"
	unlockHanded  = "0000000000000007" + "0000a001" + "01"
)

func TestTheLayoutOfUnlocks(t *testing.T) {
	question := relay.UnlockQuestion{Process: 0xAA, Notes: []relay.UnlockNote{{ID: 7, Step: relay.Claim}}}
	if got := question.Append(nil); !bytes.Equal(got, need.Hex(unlockProcess+unlockClaim)) {
		t.Errorf("the question is %x", got)
	}
	offers := relay.UnlockOffers{{ID: 7, Door: 0xA001, Handed: true}}
	if got := offers.Append(nil); !bytes.Equal(got, need.Hex("01"+unlockHanded)) {
		t.Errorf("the answer is %x", got)
	}
}

func TestMalformedUnlocksAreRefused(t *testing.T) {
	for name, text := range map[string]string{
		"half a process":  unlockProcess[:8],
		"half a note":     unlockProcess + unlockClaim[:16],
		"the step zero":   unlockProcess + unlockClaim[:16] + "00",
		"an unknown step": unlockProcess + unlockClaim[:16] + "05",
		"too many notes":  unlockProcess + strings.Repeat(unlockClaim, relay.MaxUnlocks+1),
	} {
		if _, err := relay.ParseUnlockQuestion(need.Hex(text)); err == nil {
			t.Errorf("a question with %s is taken", name)
		}
	}
	for name, text := range map[string]string{
		"no count":        "",
		"a wrong count":   "02" + unlockHanded,
		"an unknown flag": "01" + unlockHanded[:24] + "02",
		"too many offers": "41" + strings.Repeat(unlockHanded, relay.MaxUnlocks+1),
	} {
		if _, err := relay.ParseUnlockOffers(need.Hex(text)); err == nil {
			t.Errorf("an answer with %s is taken", name)
		}
	}
}

func TestUnlocksSurviveTheWire(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		question := relay.UnlockQuestion{Process: rapid.Uint64().Draw(t, "process")}
		var offers relay.UnlockOffers
		for range rapid.IntRange(0, relay.MaxUnlocks).Draw(t, "count") {
			id := rapid.Uint64().Draw(t, "id")
			step := rapid.Uint8Range(uint8(relay.Claim), uint8(relay.NotTried)).Draw(t, "step")
			question.Notes = append(question.Notes, relay.UnlockNote{ID: id, Step: relay.UnlockStep(step)})
			offers = append(offers, relay.UnlockOffer{
				ID: id, Door: rapid.Uint32().Draw(t, "door"), Handed: rapid.Bool().Draw(t, "handed"),
			})
		}
		got, err := relay.ParseUnlockQuestion(question.Append(nil))
		if err != nil || got.Process != question.Process || !slices.Equal(got.Notes, question.Notes) {
			t.Fatalf("%+v becomes %+v, %v", question, got, err)
		}
		if got, err := relay.ParseUnlockOffers(offers.Append(nil)); err != nil || !slices.Equal(got, offers) {
			t.Fatalf("%+v becomes %+v, %v", offers, got, err)
		}
	})
}

func FuzzParseUnlocks(f *testing.F) {
	f.Add(need.Hex(unlockProcess + unlockClaim))
	f.Add(need.Hex("01" + unlockHanded))
	f.Fuzz(func(t *testing.T, wire []byte) {
		if question, err := relay.ParseUnlockQuestion(wire); err == nil && !bytes.Equal(question.Append(nil), wire) {
			t.Errorf("%x becomes %+v", wire, question)
		}
		if offers, err := relay.ParseUnlockOffers(wire); err == nil && !bytes.Equal(offers.Append(nil), wire) {
			t.Errorf("%x becomes %+v", wire, offers)
		}
	})
}
