package seal_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/portal/seal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

const (
	subject = "hip-portal.v1.0123456789abcdef.scan"
	message = "a known message"
)

var (
	key = seal.NewKey([]byte("thirty-two bytes of a secret key"))
	// known is the message as a released portal seals it: nonce, ciphertext and tag.
	// Portals and solvers of different releases must understand each other.
	known = need.Hex("0c0d0e8d11096609c45255294cdc104f0e2a133b5bec489b" + "bacef55006c41ace8432f20902b935" +
		"fa07e8cf941201ddb97ad9a10c32c917")
)

func opens(k seal.Key, subject string, sealed []byte) bool {
	got, err := k.Open(subject, sealed)
	return got != nil || !errors.Is(err, seal.ErrBroken)
}

func TestAKnownValueOpens(t *testing.T) {
	got, err := key.Open(subject, known)
	if err != nil || string(got) != message {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAMessageComesBack(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		key := seal.NewKey(seeded.Bytes(32, 32).Draw(t, "key"))
		subject := rapid.String().Draw(t, "subject")
		message := seeded.Bytes(0, 600).Draw(t, "message")
		sealed := key.Seal(subject, message)
		if len(sealed) != len(message)+seal.Overhead {
			t.Fatalf("%d bytes are sealed as %d", len(message), len(sealed))
		}
		before := slices.Clone(sealed)
		got, err := key.Open(subject, sealed)
		if err != nil || !bytes.Equal(got, message) {
			t.Fatalf("got %x, %v", got, err)
		}
		if !bytes.Equal(sealed, before) {
			t.Fatal("opening has changed the sealed bytes")
		}
	})
}

func TestSealingHidesAMessageAndItsRepetition(t *testing.T) {
	first := key.Seal(subject, []byte(message))
	second := key.Seal(subject, []byte(message))
	if bytes.Equal(first, second) || bytes.Contains(first, []byte(message)) {
		t.Errorf("got %x and %x", first, second)
	}
}

func TestAnotherSubjectOrKeyOpensNothing(t *testing.T) {
	for _, other := range []string{"", subject[:len(subject)-1], subject + "."} {
		if opens(key, other, known) {
			t.Errorf("it opens for the subject %q", other)
		}
	}
	if opens(seal.NewKey([]byte("thirty-two bytes of a secret kez")), subject, known) {
		t.Error("it opens with another key")
	}
}

func TestAnyChangeIsNoticed(t *testing.T) {
	for size := range known {
		if opens(key, subject, known[:size]) || opens(key, subject, known[len(known)-size:]) {
			t.Errorf("it opens when cut to %d bytes", size)
		}
	}
	if opens(key, subject, slices.Concat(known, []byte{0})) {
		t.Error("it opens with a byte added")
	}
	for bit := range 8 * len(known) {
		altered := slices.Clone(known)
		altered[bit/8] ^= 1 << (bit % 8)
		if opens(key, subject, altered) {
			t.Errorf("it opens with bit %d flipped", bit)
		}
	}
}

func TestASecretOfAnotherSizeMakesNoKey(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("a secret of 16 bytes is taken")
		}
	}()
	seal.NewKey(make([]byte, 16))
}

func FuzzOpen(f *testing.F) {
	f.Add(subject, known)
	f.Add("", []byte{})
	f.Fuzz(func(t *testing.T, claimed string, data []byte) {
		genuine := claimed == subject && bytes.Equal(data, known)
		if opens(key, claimed, data) != genuine {
			t.Errorf("whether it opens is not %t", genuine)
		}
		got, err := key.Open(claimed, key.Seal(claimed, data))
		if err != nil || !bytes.Equal(got, data) {
			t.Errorf("sealed and opened, it is %x, %v", got, err)
		}
	})
}
