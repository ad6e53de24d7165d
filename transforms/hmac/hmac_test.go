package hmac_test

import (
	"crypto/rand"
	"errors"
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/testkit/drafttag"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/hmac"
)

func TestTraceSolvesAmongTenThousand(t *testing.T) {
	const wantID = 7777
	portal := hmac.NewPortal(identitysolver.NewScheduler(2, identitysolver.Uniform))
	for id := range int64(10_001) {
		secret := make([]byte, 10+id%3)
		rand.Read(secret)
		if id == wantID {
			secret = need.Hex(drafttag.TraceEPC)
		}
		need.NoError(t, portal.Add(id, transforms.Record{Secret: secret}))
	}
	r1t, i2t := need.Packet(need.Hex(drafttag.TraceR1T)), need.Hex(drafttag.TraceI2T)
	x := &transforms.Exchange{HIT: r1t.Receiver, R1: [20]byte(r1t.RT)}

	result, err := portal.Solve(t.Context(), x, need.Packet(i2t))
	if err != nil || result.TagID != wantID {
		t.Fatalf("solved to tag %d, %v", result.TagID, err)
	}
	tag := &drafttag.Tag{HIT: x.HIT, Secret: need.Hex(drafttag.TraceEPC), R2: need.Packet(i2t).RT, Suite: 1}
	if !slices.Equal(tag.I2T(need.Hex(drafttag.TraceR1T)), i2t) || !tag.Accepts(result.R2T) {
		t.Error("the independent tag does not reproduce the trace, or refuses R2-T")
	}

	for at, want := range map[int]error{
		4:   nil,                        // the checksum is not signed
		7:   transforms.ErrBadSignature, // the controls are
		62:  transforms.ErrUnknownTag,   // r2
		113: transforms.ErrUnknownTag,   // the last byte of F-T
		126: transforms.ErrBadSignature,
		151: transforms.ErrBadSignature, // padding
	} {
		altered := slices.Clone(i2t)
		altered[at] ^= 1
		if _, err := portal.Solve(t.Context(), x, need.Packet(altered)); !errors.Is(err, want) {
			t.Errorf("with byte %d altered: got %v, want %v", at, err, want)
		}
	}
}

func TestSizesOfR2(t *testing.T) {
	portal := hmac.NewPortal(identitysolver.NewScheduler(1, identitysolver.Fast))
	need.NoError(t, portal.Add(1, transforms.Record{Secret: []byte("secret")}))
	r1t := need.Hex(drafttag.TraceR1T)
	x := &transforms.Exchange{R1: [20]byte(need.Packet(r1t).RT)}
	// From 45 on, r1 ‖ r2 is longer than a block, and HMAC hashes it.
	for size, want := range map[int]error{
		7: transforms.ErrBadParameter, 8: nil, 44: nil, 45: nil, 64: nil, 65: transforms.ErrBadParameter,
	} {
		tag := drafttag.New([]byte("secret"))
		tag.R2 = make([]byte, size)
		if _, err := portal.Solve(t.Context(), x, need.Packet(tag.I2T(r1t))); !errors.Is(err, want) {
			t.Errorf("r2 of %d bytes: got %v, want %v", size, err, want)
		}
	}
}

func TestSoftwareTagRefusesAFalsePortal(t *testing.T) {
	ctx, portal := t.Context(), hmac.NewPortal(identitysolver.NewScheduler(1, identitysolver.Fast))
	need.NoError(t, portal.Add(1, transforms.Record{Secret: []byte("secret")}))
	tag := need.Must(hmac.Transform.NewTag(transforms.Credential{Secret: []byte("secret")}))
	x := &transforms.Exchange{HIT: need.Packet(need.Must(tag.Transceive(ctx, nil))).Sender}
	r1t := func(suite hip.Suite) []byte {
		packet := hip.Packet{Type: hip.R1T, Receiver: x.HIT, RT: x.R1[:], Suites: hip.Suites{}.Append(suite, nil)}
		return need.Must(packet.AppendBinary(nil))
	}
	if _, err := tag.Transceive(ctx, r1t(2)); err == nil {
		t.Error("the tag answers although its suite is not offered")
	}
	result := need.Must(portal.Solve(ctx, x, need.Packet(need.Must(tag.Transceive(ctx, r1t(1))))))
	forged := slices.Clone(result.R2T)
	forged[50] ^= 1
	if _, err := tag.Transceive(ctx, forged); err == nil {
		t.Error("the tag takes a forged R2-T")
	}
	need.Must(tag.Transceive(ctx, result.R2T))
}
