package emulator

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/port"
)

func TestItsOwnKeyEndsInstallMode(t *testing.T) {
	withDevice(t, Config{}, func(c *controller) {
		setKey := fmt.Sprintf("75 0110%X", testKey)
		c.expect("6E 0500C20100", "54 0500C20100", "60", "nothing")
		c.address, c.sequence = 5, 0
		c.expect(setKey, "41 06")
		check(c.t, c.shakeHands(wire.InstallKey()))
		c.expect(setKey, "40", "60", "clear 41 06")
		c.PowerCycle()
		if c.shakeHands(wire.InstallKey()) == nil {
			c.t.Error("the install key still works")
		}
		c.expect("68 00020000", "41 06")
		check(c.t, c.shakeHands(testKey))
		if address, baud := c.Settings(); address != 5 || baud != 115200 || len(c.Unsafe()) != 5 {
			c.t.Errorf("address %d, baud %d, unsafe frames %v", address, baud, c.Unsafe())
		}
	})
}

func TestARepeatGetsTheSameReplyAndDoesNothing(t *testing.T) {
	withReader(t, Config{}, func(c *controller) {
		c.PutCard(countingCard)
		c.line.Lose(func(f wire.Frame) bool { return f.Reply })
		c.expect("A1 01010000", "nothing")
		c.line.Lose(nil)
		if got := c.describe(c.roundTrip(c.last)); got != "B1 0102000001" || len(c.APDUs()) != 1 {
			c.t.Errorf("got %s after %X", got, c.APDUs())
		}
	})
}

func TestWhatEndsASession(t *testing.T) {
	for name, end := range map[string]func(c *controller){
		"silence": func(*controller) { time.Sleep(sessionLife + time.Millisecond) },
		"a bad MAC": func(c *controller) {
			c.roundTrip(c.number(wire.Frame{Block: wire.BlockCommand, Code: wire.CmdPoll}))
		},
		"damage, if it is fragile": func(c *controller) {
			c.line.SetFaults(Faults{Damage: 1})
			c.roundTrip(wire.Frame{Address: 9, Code: wire.CmdPoll})
			c.line.SetFaults(Faults{})
		},
	} {
		t.Run(name, func(t *testing.T) {
			withReader(t, Config{Quirks: []Quirk{Fragile}}, func(c *controller) {
				end(c)
				c.expect("68 00020000", "clear 41 06")
			})
		})
	}
}

func TestAfterARestartItSendsBareNumbers(t *testing.T) {
	withReader(t, Config{}, func(c *controller) {
		c.expect("68 00020000", "40")
		c.PutCard(countingCard)
		c.PowerCycle()
		c.expect("60", "clear 41 04")
		check(c.t, c.shakeHands(testKey))
		number := fmt.Sprintf("50 00002000%X", c.card.number)
		c.expect("60", "48 0001", "60", number, "60", "40", "66", "4A 00", "A1 01010000", "41 02")
	})
}

func TestRefusals(t *testing.T) {
	withReader(t, Config{}, func(c *controller) {
		c.expect(
			"6B 00", "41 03", "60 00", "41 02", "68", "41 02", "A1", "41 02", "68 01020000", "41 03",
			"68 00070000", "41 09", "69 00000200000200010000 00000000", "41 09", "6A 0002000001", "41 09",
			"A1 01010000", "B1 010001",
		)
		c.PutCard(countingCard)
		c.expect("A1 01010080", "B1 010003", "7B 0001", "40", "A1 01010080", "B1 0102000002"+strings.Repeat("00", 0x80))
		c.SetBusy(true)
		c.expect("68 00020000", "clear 79")
		c.SetBusy(false)
		if got := c.describe(c.roundTrip(c.last)); got != "40" {
			c.t.Errorf("the repeat got %s", got)
		}
		c.expect("A1 010100"+strings.Repeat("00", 240), "nothing")
	})
}

func TestTimersRunOutWithoutAController(t *testing.T) {
	withReader(t, Config{}, func(c *controller) {
		start := time.Now()
		c.expect("68 00050A00", "40", "69 0000 02010102000500 0101000100", "40")
		time.Sleep(600 * time.Millisecond)
		c.expect("68 00051400", "40")
		c.SetSilent(true)
		time.Sleep(time.Minute)
		var got []string
		for _, e := range slices.Concat(c.Events(Output), c.Events(Light)) {
			got = append(got, fmt.Sprint(e.State, " ", e.Time.Sub(start)))
		}
		if !slices.Equal(got, []string{"on 0s", "off 2.6s", "green/off 0s", "red 500ms"}) {
			c.t.Errorf("got %q", got)
		}
	})
}

func TestEachChangeIsReported(t *testing.T) {
	withReader(t, Config{}, func(c *controller) {
		c.SetInput(1, Active)
		c.SetInput(1, Inactive)
		c.SetTamper(true)
		c.expect("65", "49 0000", "60", "49 0001", "60", "49 0000", "60", "48 0100", "60", "40")
	})
}

func TestQuirksOfTransparentMode(t *testing.T) {
	const here, gone, first, second = "B1 01010002", "B1 01010000", "B1 0102000001", "B1 0102000002"
	// The commands are a poll, two APDUs, a poll and a scan, and then a poll when the card has left.
	for quirk, want := range map[Quirk][6]string{
		"none":      {here, first, second, "40", here, gone},
		Deferred:    {here, "40", "40", second, here, gone},
		NoStatus:    {"B1 010100", first, second, "40", "B1 010100", "40"},
		StatusZero:  {gone, first, second, "40", gone, "40"},
		BareAnswer:  {here, "B1 01010001", "B1 01010002", "40", here, gone},
		NoScan:      {here, first, second, "40", "41 01", gone},
		NoDeparture: {here, first, second, "40", here, "40"},
		Repeats:     {here, first, second, here, here, gone},
		DropsField:  {here, first, first, "40", here, gone},
	} {
		t.Run(string(quirk), func(t *testing.T) {
			withReader(t, Config{Quirks: []Quirk{quirk}}, func(c *controller) {
				c.PutCard(countingCard)
				c.expect("60", want[0], "A1 01010000", want[1], "A1 01010000", want[2])
				c.expect("60", want[3], "A1 010400", want[4])
				c.TakeCard()
				c.expect("60", want[5])
			})
		})
	}
}

func TestBytesTakeTheirTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &controller{t: t, line: &Line{Baud: 10_000}, address: 1}
		c.Device, c.conn = c.line.Add(Config{Address: 1}), c.line.Connect()
		defer c.conn.Close()
		c.SetDelay(time.Millisecond)
		start := time.Now()
		c.expect("61 00", fmt.Sprintf("45 0000000000%X000000", c.serial))
		if took, want := time.Since(start), port.LineTime(9+20, 10_000)+time.Millisecond; took != want {
			t.Errorf("it took %v, want %v", took, want)
		}
	})
}

func TestFaultsFollowTheirSeedAndShares(t *testing.T) {
	frame := wire.Frame{Code: wire.CmdPoll}
	play := func(seed uint64) (arrivals string, intact int) {
		n := noise{Faults: Faults{Loss: 0.2, Damage: 0.25, Noise: 0.5, Seed: seed}}
		var decoder wire.Decoder
		for range 1000 {
			arrived, _ := n.disturb(frame.Append(nil))
			arrivals += string(arrived)
			decoder.Feed(arrived)
			for _, ok := decoder.Next(); ok; _, ok = decoder.Next() {
				intact++
			}
		}
		return arrivals, intact
	}
	first, intact := play(1)
	again, _ := play(1)
	other, _ := play(2)
	if first != again || first == other || intact < 550 || intact > 650 {
		t.Errorf("%d of 1000 are intact; same again %t, with another seed %t", intact, first == again, first == other)
	}
}

// FuzzCommand gives a reader any command, which it must answer with a frame that a controller can take.
func FuzzCommand(f *testing.F) {
	for code := range handlers {
		f.Add(byte(code), make([]byte, max(handlers[code].size, 0)))
	}
	f.Add(byte(wire.CmdTransparent), []byte(sendAPDU+"\x00"))
	f.Fuzz(func(t *testing.T, code byte, data []byte) {
		withReader(t, Config{}, func(c *controller) {
			command := c.session.Seal(c.number(wire.Frame{Code: wire.Code(code), Data: data[:min(len(data), 200)]}))
			if got := c.describe(c.roundTrip(command)); got == "nothing" || strings.HasPrefix(got, "clear") {
				c.t.Errorf("got %s", got)
			}
		})
	})
}
