package catalog_test

// This file holds three transforms that the product does not know, written as their own
// folders would have them. Their proofs are toys.

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/smartcard"
)

// addNewcomers is the only change that they need outside this file.
func addNewcomers(t *testing.T) {
	catalog.Add(t, sticker, toyPortalOf(stickerQuery))
	catalog.Add(t, badge, toyPortalOf(macOfChallenge))
	catalog.Add(t, key, toyPortalOf(macOfChallenge))
}

// sticker is a second NDEF transform. Its URL shows its secret.
var sticker = transforms.Transform{
	Name:      "sticker",
	Suite:     0x8F01,
	Weak:      true,
	Refusals:  toyRefusals,
	NDEF:      true,
	ClaimsURL: func(url string) bool { return strings.Contains(url, "?sticker=") },
	NewTag: func(c transforms.Credential) (transforms.Link, error) {
		return showing("https://brand.example/tap?" + string(stickerQuery(c.Secret, nil))), nil
	},
	Radio: toyRadio(0x8F01, func(ctx context.Context, tag transforms.Link, _ []byte) ([]byte, error) {
		url, err := tag.Transceive(ctx, nil)
		_, query, _ := bytes.Cut(url, []byte("?"))
		return query, err
	}),
}

func stickerQuery(secret, _ []byte) []byte { return fmt.Appendf(nil, "sticker=%X", secret) }

func showing(url string) transforms.Link {
	return site.LinkFunc(func(context.Context, []byte) ([]byte, error) { return []byte(url), nil })
}

const (
	// badgeURL is one that ntag424 claims too.
	badgeURL = "https://brand.example/tap?uid=04000000000000&ctr=000001&cmac=0000000000000000&badge"

	getVersion   = "\x90\x60\x00\x00"
	selectKey    = "\x00\xA4\x04\x00\x02\xF0\x01"
	authenticate = "\x90\x71\x00\x00\x14" // and r1
	success      = "\x90\x00"
)

// badge is an APDU transform whose card has an NDEF application as well.
var badge = transforms.Transform{
	Name:      "badge",
	Suite:     0x8F02,
	Refusals:  toyRefusals,
	ClaimsURL: func(url string) bool { return url == badgeURL },
	Card: toyCard(getVersion, func() transforms.Transmit {
		powerUp, _ := smartcard.Emulate(transforms.Transform{NDEF: true}, showing(badgeURL))
		return powerUp()
	}),
	NewTag: newResponder,
	Radio:  toyRadio(0x8F02, challenge),
}

// key is an APDU transform whose card has only its own application.
var key = transforms.Transform{
	Name:     "key",
	Suite:    0x8F03,
	Refusals: toyRefusals,
	Card: toyCard(selectKey, func() transforms.Transmit {
		return func(context.Context, []byte) ([]byte, error) { return []byte("\x6A\x82"), nil }
	}),
	NewTag: newResponder,
	Radio:  toyRadio(0x8F03, challenge),
}

func macOfChallenge(secret, r1 []byte) []byte { return mac(secret, r1) }

func newResponder(c transforms.Credential) (transforms.Link, error) {
	return site.LinkFunc(func(_ context.Context, r1 []byte) ([]byte, error) {
		return macOfChallenge(c.Secret, r1), nil
	}), nil
}

func challenge(ctx context.Context, tag transforms.Link, r1 []byte) ([]byte, error) {
	return tag.Transceive(ctx, r1)
}

// toyCard describes a card that agrees to a greeting and then answers challenges. It
// leaves other commands to what powerUpRest returns.
func toyCard(greeting string, powerUpRest func() transforms.Transmit) *transforms.Card {
	recognize := func(ctx context.Context, card transforms.Transmit, _ string) (transforms.Link, bool) {
		if response, _ := card(ctx, []byte(greeting)); string(response) != success {
			return nil, false
		}
		return site.LinkFunc(func(ctx context.Context, r1 []byte) ([]byte, error) {
			response, err := card(ctx, append([]byte(authenticate), r1...))
			return bytes.TrimSuffix(response, []byte(success)), err
		}), true
	}
	emulate := func(tag transforms.Link) transforms.Transmit {
		rest := powerUpRest()
		return func(ctx context.Context, command []byte) ([]byte, error) {
			if string(command) == greeting {
				return []byte(success), nil
			}
			if r1, ok := bytes.CutPrefix(command, []byte(authenticate)); ok {
				answer, err := tag.Transceive(ctx, r1)
				return append(answer, success...), err
			}
			return rest(ctx, command)
		}
	}
	return &transforms.Card{Recognize: recognize, Emulate: emulate}
}

// toyRadio returns a radio half, which sends what prove gets from the tag as F-T.
func toyRadio(
	suite hip.Suite, prove func(ctx context.Context, tag transforms.Link, r1 []byte) ([]byte, error),
) func(transforms.Link, transforms.DoorID) (transforms.Link, error) {
	return func(tag transforms.Link, _ transforms.DoorID) (transforms.Link, error) {
		hit := hip.NewHIT()
		return site.LinkFunc(func(ctx context.Context, frame []byte) ([]byte, error) {
			out := hip.Packet{Type: hip.I1T, Sender: hit, Suites: hip.Suites{}.Append(suite, nil)}
			if frame == nil {
				return out.AppendBinary(nil)
			}
			var in hip.Packet
			err := in.Parse(frame)
			if err != nil || in.Type != hip.R1T {
				return nil, err
			}
			out.Type = hip.I2T
			out.FT, err = prove(ctx, tag, in.RT)
			if err != nil {
				return nil, err
			}
			return out.AppendBinary(nil)
		}), nil
	}
}

var (
	errNotOurs  = transforms.Refusal{Reason: "not_ours", Message: "no toy gives this answer"}
	toyRefusals = []transforms.ExplainedRefusal{
		{Refusal: errNotOurs, Headline: "Unknown toy", Explanation: "No toy gives this answer."},
	}
)

// A toyPortal tries the secret of each of its tags.
type toyPortal struct {
	proof   func(secret, r1 []byte) []byte
	mu      sync.Mutex // guards secrets
	secrets map[int64][]byte
}

func toyPortalOf(proof func(secret, r1 []byte) []byte) func(catalog.Host) transforms.Portal {
	return func(catalog.Host) transforms.Portal { return &toyPortal{proof: proof, secrets: map[int64][]byte{}} }
}

func (*toyPortal) Issue(transforms.Order) (transforms.Credential, error) {
	return transforms.Credential{Secret: []byte(rand.Text())}, nil
}

func (*toyPortal) Admit(c transforms.Credential) (transforms.Record, error) {
	return transforms.Record{Secret: c.Secret}, nil
}

func (*toyPortal) Restore(r transforms.Record) (transforms.Credential, error) {
	return transforms.Credential{Secret: r.Secret}, nil
}

func (p *toyPortal) Add(tagID int64, r transforms.Record) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.secrets[tagID] = slices.Clone(r.Secret)
	return nil
}

func (*toyPortal) Offer(*transforms.Exchange) ([]byte, error) { return nil, nil }

func (p *toyPortal) Solve(_ context.Context, x *transforms.Exchange, i2t *hip.Packet) (transforms.Result, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for tagID, secret := range p.secrets {
		if bytes.Equal(i2t.FT, p.proof(secret, x.R1[:])) {
			r2t := x.R2T()
			wire, err := r2t.AppendBinary(nil)
			return transforms.Result{TagID: tagID, R2T: wire}, err
		}
	}
	return transforms.Result{}, errNotOurs
}
