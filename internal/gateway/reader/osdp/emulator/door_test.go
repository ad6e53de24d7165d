package emulator

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
)

// The bench's baseline must not grow with idle polls or other commands, which would flatter the gateway.
func TestABadgesLineTimeHasOnlyUsefulFrames(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &stage{settings: settings{baud: 10_000}} // a byte in each millisecond
		s.addDoor(1, map[byte]wire.Key{1: testKey, 2: testKey})
		var sights strings.Builder
		s.view.printTo(&sights)
		conn := s.line.Connect()
		defer conn.Close()
		outside, inside := &controller{t: t, conn: conn, address: 1}, &controller{t: t, conn: conn, address: 2}
		check(t, outside.shakeHands(testKey))
		check(t, inside.shakeHands(testKey))
		outside.expect("A1 00020100", "40", "60", "48 0001")

		shown := make(chan error)
		go func() { shown <- s.Show(t.Context(), reader.Tag{Transform: "hmac"}, time.Second) }()
		time.Sleep(3 * time.Second)
		outside.expect("60", "B1 01010002", "60", "40", "A7 8813", "40", "A1 010100 00A4040001FF", "B1 010200006A82")
		inside.expect("60", "48 0001", "68 00053200", "40")
		check(t, <-shown)
		outside.expect("60", "B1 01010000")

		// A poll has 14 bytes. The announcement, the APDU, its answer and the strike's command have 30 each.
		const want = `{"time":"2000-01-01T00:00:00Z","address":1,"badge":"held"}
{"time":"2000-01-01T00:00:03Z","address":2,"strike":"released","after_ms":3000,"line_ms":134}
{"time":"2000-01-01T00:00:04Z","address":1,"badge":"taken"}
`
		if sights.String() != want {
			t.Errorf("got\n%s", &sights)
		}
	})
}
