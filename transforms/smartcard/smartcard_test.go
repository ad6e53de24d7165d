package smartcard_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/hmac"
	"github.com/hip-portal/hip-portal/transforms/ntag424"
	"github.com/hip-portal/hip-portal/transforms/openbouncer"
	"github.com/hip-portal/hip-portal/transforms/smartcard"
)

const (
	selectHIP  = "00A404000711223344556601"
	selectNDEF = "00A4040007D276000085010100"
	selectKey  = "00A4040002F001"
	getVersion = "9060000000"

	sunURL   = "https://a.example/?uid=04000000000000&ctr=000001&cmac=0000000000000000"
	badgeURL = sunURL + "&badge"
)

var (
	sticker = transforms.Transform{
		Name:      "sticker",
		NDEF:      true,
		ClaimsURL: func(url string) bool { return strings.Contains(url, "?sticker=") },
	}
	// A badge has a URL that ntag424 claims too, and commands of its own.
	badge = transforms.Transform{
		Name:      "badge",
		ClaimsURL: func(url string) bool { return strings.HasSuffix(url, "&badge") },
		Card:      recognizedBy(getVersion),
	}
	// A key has an application of its own, and no URL.
	key = transforms.Transform{Name: "key", Card: recognizedBy(selectKey)}

	oneNDEF = []transforms.Transform{openbouncer.Transform, hmac.Transform, ntag424.Transform}
	several = append(slices.Clone(oneNDEF), sticker, badge)
)

func recognizedBy(command string) *transforms.Card {
	recognize := func(ctx context.Context, card transforms.Transmit, _ string) (transforms.Link, bool) {
		response, err := card(ctx, need.Hex(command))
		return fixed("its own link"), err == nil && string(response) == "\x90\x00"
	}
	return &transforms.Card{Recognize: recognize}
}

// A fixed tag gives the same answer to every frame.
type fixed string

func (f fixed) Transceive(context.Context, []byte) ([]byte, error) { return []byte(f), nil }

func emulated(t transforms.Transform, tag transforms.Link) transforms.Transmit {
	powerUp, _ := smartcard.Emulate(t, tag)
	return powerUp()
}

func withURL(url string) transforms.Transmit { return emulated(ntag424.Transform, fixed(url)) }

// answering returns a card that gives its own response to one command, or none if that is empty.
func answering(command, response string, card transforms.Transmit) transforms.Transmit {
	return func(ctx context.Context, got []byte) ([]byte, error) {
		switch {
		case fmt.Sprintf("%X", got) != command:
			return card(ctx, got)
		case response == "":
			return nil, errors.New("the card has left")
		}
		return need.Hex(response), nil
	}
}

func blank(context.Context, []byte) ([]byte, error) { return need.Hex("6A82"), nil }

// A recorder notes the commands that a card gets.
type recorder struct {
	card transforms.Transmit
	sent []string
}

func (r *recorder) transmit(ctx context.Context, command []byte) ([]byte, error) {
	r.sent = append(r.sent, fmt.Sprintf("%X", command))
	return r.card(ctx, command)
}

// readingOf returns the commands that read a URL which starts with https://.
func readingOf(url string) []string {
	size := 5 + len(strings.TrimPrefix(url, "https://"))
	return []string{
		selectNDEF, "00A4000C02E103", "00B000000F", "00A4000C02E104", "00B0000002", fmt.Sprintf("00B00002%02X", size),
	}
}

func TestCardsGoToTheirTransforms(t *testing.T) {
	const stickerURL, foreignURL = "https://b.example/?sticker=1", "https://c.example/menu"
	both := []string{selectHIP, selectNDEF}
	withKey := append(slices.Clone(oneNDEF), key, badge)
	for name, c := range map[string]struct {
		lists [][]transforms.Transform
		card  transforms.Transmit
		// want is the transform, and the answer to a nil frame. It is empty for a foreign card.
		want string
		sent []string
	}{
		"the HIP applet": {
			card: emulated(hmac.Transform, fixed("I1-T")),
			want: "hmac: I1-T",
			sent: []string{selectHIP, "00C2000000"},
		},
		"a SUN message": {
			card: answering(getVersion, "9000", withURL(sunURL)),
			want: "ntag424: " + sunURL,
			sent: slices.Concat(both, readingOf(sunURL)),
		},
		"a foreign URL": {
			card: answering(getVersion, "9000", withURL(foreignURL)),
			want: "ntag424: " + foreignURL,
			sent: slices.Concat(both, readingOf(foreignURL)),
		},
		"a damaged NDEF file": {
			card: answering("00A4000C02E104", "6982", withURL(sunURL)),
			want: "ntag424: open the NDEF file, which must be readable without a key: " +
				"the card answers with status 6982",
			sent: slices.Concat(both, readingOf(sunURL)[:4]),
		},
		"a card with no application": {card: blank, sent: both},
		"a card that leaves at once": {card: answering(selectHIP, "", blank), sent: []string{selectHIP}},
		"a second NDEF transform's URL": {
			lists: [][]transforms.Transform{several},
			card:  withURL(stickerURL),
			want:  "sticker: " + stickerURL,
			sent:  slices.Concat(both, readingOf(stickerURL)),
		},
		"a card with a URL and commands": {
			lists: [][]transforms.Transform{several},
			card:  answering(getVersion, "9000", withURL(badgeURL)),
			want:  "badge: its own link",
			sent:  slices.Concat(both, readingOf(badgeURL), []string{getVersion}),
		},
		"a copy of that URL on another card": {
			lists: [][]transforms.Transform{several},
			card:  withURL(badgeURL),
			want:  "ntag424: " + badgeURL,
			sent:  slices.Concat(both, readingOf(badgeURL), []string{getVersion}),
		},
		"an application of its own": {
			lists: [][]transforms.Transform{withKey},
			card:  answering(selectKey, "9000", blank),
			want:  "key: its own link",
			sent:  []string{selectHIP, selectKey},
		},
		"a card that leaves while a transform tries it": {
			lists: [][]transforms.Transform{withKey},
			card:  answering(selectKey, "", withURL(sunURL)),
			sent:  []string{selectHIP, selectKey},
		},
	} {
		if c.lists == nil {
			// Further transforms change nothing for a card that is not theirs.
			c.lists = [][]transforms.Transform{oneNDEF, several}
		}
		for _, list := range c.lists {
			r := &recorder{card: c.card}
			if got := firstAnswer(t.Context(), r.transmit, list); got != c.want || !slices.Equal(r.sent, c.sent) {
				t.Errorf("%s, among %d transforms: got %q after %q", name, len(list), got, r.sent)
			}
		}
	}
}

func firstAnswer(ctx context.Context, card transforms.Transmit, list []transforms.Transform) string {
	transform, tag, ok := smartcard.Identify(ctx, card, list)
	if !ok {
		return ""
	}
	answer, err := tag.Transceive(ctx, nil)
	if err != nil {
		return fmt.Sprintf("%s: %v", transform, err)
	}
	return fmt.Sprintf("%s: %s", transform, answer)
}

func TestAURLIsReadEarlyOnlyForAChoice(t *testing.T) {
	reading := len(readingOf(sunURL))
	for early, list := range map[int][]transforms.Transform{0: oneNDEF, reading: several} {
		r := &recorder{card: withURL(sunURL)}
		_, tag, _ := smartcard.Identify(t.Context(), r.transmit, list)
		counts := []int{len(r.sent)}
		for range 2 {
			need.Must(tag.Transceive(t.Context(), nil))
			counts = append(counts, len(r.sent))
		}
		if want := []int{2 + early, 2 + reading, 2 + 2*reading}; !slices.Equal(counts, want) {
			t.Errorf("among %d transforms, the numbers of commands are %v, want %v", len(list), counts, want)
		}
	}
}

func TestAnotherRadiosTagIsNoCard(t *testing.T) {
	if _, ok := smartcard.Emulate(openbouncer.Transform, fixed("")); ok {
		t.Error("an OpenBouncer tag is put on a card")
	}
}
