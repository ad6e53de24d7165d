package shard

import (
	"bytes"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/portal/seal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func TestMessagesComeBackUnlessAltered(t *testing.T) {
	s := &bus{key: seal.NewKey(make([]byte, 32))}
	seeded.Check(t, func(t *rapid.T) {
		count := rapid.IntRange(1, maxShards).Draw(t, "count")
		id, part := scanID(seeded.Bytes(16, 16).Draw(t, "id")), Part{rapid.IntRange(1, count).Draw(t, "index"), count}
		r := request{
			id: id, only: rapid.SampledFrom([]Part{{}, part}).Draw(t, "only"),
			timing: identitysolver.Timing(rapid.IntRange(0, 1).Draw(t, "timing")),
			equation: identitysolver.Equation{
				Key: seeded.Bytes(28, 84).Draw(t, "key"),
				FT:  [20]byte(seeded.Bytes(20, 20).Draw(t, "ft")),
			},
			gateway: rapid.StringN(0, 64, 64).Draw(t, "gateway"),
		}
		sealed := s.key.Seal("a", r.encode())
		if got, err := parseRequest(need.Must(s.open("a", sealed))); err != nil || !reflect.DeepEqual(got, r) {
			t.Fatalf("got %+v, %v", got, err)
		}
		if _, err := s.open("b", sealed); err == nil {
			t.Fatalf("it opens under another subject")
		}
		sealed[rapid.IntRange(0, len(sealed)-1).Draw(t, "at")] ^= 1
		if _, err := s.open("a", sealed); err == nil {
			t.Fatalf("it opens though altered")
		}
		a := answer{
			id:     id,
			from:   part,
			status: status(rapid.IntRange(0, int(cutOff)).Draw(t, "status")),
			value:  rapid.Int64Min(0).Draw(t, "value"),
		}
		if got, err := parseAnswer(a.encode()); err != nil || got != a {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

func TestTheSizeLimit(t *testing.T) {
	s, long := &bus{key: seal.NewKey(make([]byte, 32))}, make([]byte, maxRequestSize+1)
	if _, err := parseRequest(long); err == nil {
		t.Error("an oversized request is parsed")
	}
	if _, err := s.open("a", s.key.Seal("a", long)); err == nil {
		t.Error("an oversized message is opened")
	}
	if _, err := s.open("a", s.key.Seal("a", long[:maxRequestSize])); err != nil {
		t.Errorf("a message of the greatest size gives %v", err)
	}
}

func FuzzMessages(f *testing.F) {
	f.Add(request{equation: identitysolver.Equation{Key: make([]byte, 40)}, gateway: "dock"}.encode())
	f.Add(answer{from: Part{1, 2}, status: found, value: 7}.encode())
	s := &bus{key: seal.NewKey(make([]byte, 32))}
	f.Fuzz(func(t *testing.T, b []byte) {
		if r, err := parseRequest(b); err == nil && !bytes.Equal(r.encode(), b) {
			t.Errorf("%+v is encoded otherwise", r)
		}
		if a, err := parseAnswer(b); err == nil && !bytes.Equal(a.encode(), b) {
			t.Errorf("%+v is encoded otherwise", a)
		}
		if _, err := s.open("a", b); err == nil {
			t.Error("it opens without having been sealed")
		}
	})
}

func TestParsePart(t *testing.T) {
	for _, text := range []string{"", "1", "0/2", "3/2", "1/0", "-1/2", "1/257", "1/2/3", "a/b"} {
		if p, err := ParsePart(text); err == nil {
			t.Errorf("%q gives %v", text, p)
		}
	}
	if p, err := ParsePart("2/3"); err != nil || p != (Part{2, 3}) {
		t.Errorf("got %v, %v", p, err)
	}
}
