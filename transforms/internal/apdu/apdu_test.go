package apdu

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
	"github.com/hip-portal/hip-portal/transforms"
)

func cardFunc(respond func(command []byte) []byte) transforms.Transmit {
	return func(_ context.Context, command []byte) ([]byte, error) { return respond(command), nil }
}

func TestCommandsAndAnswersOfAnySizeArrive(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		data, answer := seeded.Bytes(0, 1200).Draw(t, "data"), seeded.Bytes(0, 1200).Draw(t, "answer")
		card := Emulate(func(_ context.Context, c Command) ([]byte, error) {
			if !bytes.Equal(c.Data, data) {
				return nil, NotFound
			}
			return answer, nil
		})
		got, err := Send(t.Context(), card, Command{Ins: 0xC4, Data: data, Le: rapid.IntRange(0, MaxLe).Draw(t, "le")})
		if err != nil || !bytes.Equal(got, answer) {
			t.Fatalf("got %x, %v", got, err)
		}
	})
}

func TestSendFollowsTheStatus(t *testing.T) {
	for want, script := range map[string]map[string]string{
		"aabb <nil>":      {"00c2000000": "6c02", "00c2000002": "aabb9000"},
		"aabbcc <nil>":    {"00c2000000": "aa6100", "00c0000000": "6c02", "00c0000002": "bbcc9000"},
		"status 6C02":     {"00c2000000": "6c02", "00c2000002": "6c02"},
		"over 128 parts":  {"00c2000000": "6101", "00c0000001": "6101"},
		"over 4096 bytes": {"00c2000000": "6100", "00c0000000": strings.Repeat("00", 256) + "6100"},
		"broke off":       {"00c2000000": "90"},
	} {
		card := cardFunc(func(command []byte) []byte { return need.Hex(script[fmt.Sprintf("%x", command)]) })
		answer, err := Send(t.Context(), card, Command{Ins: 0xC2, Le: MaxLe})
		if got := fmt.Sprintf("%x %v", answer, err); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzCommand(f *testing.F) {
	f.Add(need.Hex("00a4040001aa00"))
	f.Add(need.Hex("00a40400000001aa"))
	f.Fuzz(func(t *testing.T, wire []byte) {
		if class, c, err := parse(wire); err == nil && !bytes.Equal(c.encode(class), wire) {
			t.Fatalf("parsed as %v", c)
		}
		echo := Emulate(func(_ context.Context, c Command) ([]byte, error) { return c.Data, nil })
		if response := need.Must(echo(t.Context(), wire)); len(response) < 2 || len(response) > MaxLe+2 {
			t.Fatalf("answered %x", response)
		}
	})
}

func FuzzResponse(f *testing.F) {
	f.Add(need.Hex("aa6101"))
	f.Fuzz(func(t *testing.T, response []byte) {
		card := cardFunc(func([]byte) []byte { return response })
		if got, _ := Send(t.Context(), card, Command{}); len(got) > MaxSize {
			t.Fatalf("got %d bytes", len(got))
		}
	})
}
