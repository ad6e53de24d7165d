package osdp

import (
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/emulator"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// addReaders adds readers from address 1 on, and returns their options.
func (r *rig) addReaders(count byte) (options []string) {
	for address := byte(1); address <= count; address++ {
		r.addReader(address)
		options = append(options, fmt.Sprintf("address=%d,strike=0,exit=1", address))
	}
	return options
}

// timeTaps returns the mean and the longest time of some taps, which fall on different moments of the polling.
func (r *rig) timeTaps(d *emulator.Device, taps int) (mean, longest time.Duration) {
	for range taps {
		took := r.timeTap(d)
		mean, longest = mean+took/time.Duration(taps), max(longest, took)
		time.Sleep(237 * ms)
	}
	return mean, longest
}

func TestOtherDevicesHoldUpNoCard(t *testing.T) {
	// The exchange of these tests takes 64 ms of the line, and the portal 4 ms.
	const mostOnAverage = 128 * ms
	for name, trouble := range map[string]func(*emulator.Device){
		"working": func(*emulator.Device) {},
		"silent":  func(d *emulator.Device) { d.SetSilent(true) },
		"busy":    func(d *emulator.Device) { d.SetBusy(true) },
		"late":    func(d *emulator.Device) { d.SetDelay(replyTime + 30*ms) },
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(r *rig) {
				const count = 6
				r.start(r.addReaders(count)...)
				for address := byte(2); address <= count; address++ {
					trouble(r.devices[address])
				}
				r.devices[1].PutCard(badge())
				first := r.await("a grant", 3*time.Second, func() bool { return r.granted() > 0 })
				r.devices[1].TakeCard()
				time.Sleep(4 * time.Second)
				mean, longest := r.timeTaps(r.devices[1], 15)
				t.Logf("%v at first; then %v on average, and %v at most", first, mean, longest)
				if first > 3*replyTime || mean > mostOnAverage || longest > mostOnAverage+replyTime {
					t.Fail()
				}
				for _, d := range r.devices {
					d.SetSilent(false)
					d.SetBusy(false)
					d.SetDelay(0)
				}
				for address := range r.devices {
					r.awaitHealth(address, 3*time.Second, "<nil>")
				}
				r.timeTap(r.devices[count])
			})
		})
	}
}

func TestAnExitButtonIsNoticedWhileASlowCardIsRead(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.add(emulator.Config{Address: 1, Reader: true, CardTime: 300 * ms})
		module := r.add(emulator.Config{Address: 2, Inputs: 1})
		r.start("address=1,exit=2.0")
		r.takeSensed()
		d.PutCard(badge())
		time.Sleep(100 * ms)
		module.SetInput(0, emulator.Active)
		r.wantSensed(sparingPause+20*ms, reader.Sensed{Change: reader.ExitPressed, Source: nameOf(2) + " input 0"})
	})
}

func TestACardThatTakesSecondsHoldsUpNoButton(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.add(emulator.Config{Address: 1, Reader: true, CardTime: time.Minute})
		m := r.add(emulator.Config{Address: 2, Inputs: 2})
		r.start("address=1,exit=2.1")
		r.takeSensed()
		d.PutCard(badge())
		time.Sleep(hurryTime + 200*ms)
		m.SetInput(1, emulator.Active)
		r.wantSensed(50*ms, at(reader.ExitPressed, exit))
	})
}

func TestALostReleaseIsRepeatedWhileASlowCardIsRead(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.add(emulator.Config{Address: 1, Reader: true, CardTime: time.Minute})
		r.add(emulator.Config{Address: 2, Outputs: 1})
		r.start("address=1,strike=2.0")
		d.PutCard(badge())
		time.Sleep(100 * ms)
		var lost atomic.Bool
		r.cable.Lose(func(f wire.Frame) bool { return f.Code == wire.CmdOutput && !lost.Swap(true) })
		ctx, cancel := context.WithTimeout(r.t.Context(), replyTime+50*ms)
		defer cancel()
		need.NoError(r.t, r.wirings[nameOf(1)].Strike.Release(ctx, openFor))
	})
}

func TestALightIsShownWhileASlowCardIsReadElsewhere(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.add(emulator.Config{Address: 1, Reader: true, CardTime: time.Minute})
		other := r.addReader(2)
		r.start("address=1", "address=2")
		d.PutCard(badge())
		time.Sleep(100 * ms)
		r.wirings[nameOf(2)].Show(reader.Granted, openFor)
		r.await("green", sparingPause+20*ms, func() bool { return other.Light() == "green" })
	})
}

func TestAnIdleLineIsPolledAtAPace(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.cable.Baud = 0
		r.start(r.addReaders(1)...)
		var frames atomic.Int32
		r.cable.Lose(func(wire.Frame) bool { frames.Add(1); return false })
		time.Sleep(time.Second)
		if polls := frames.Load() / 2; polls < 40 || polls > 55 {
			r.t.Errorf("%d polls in a second", polls)
		}
	})
}

func TestFaultsSayWhatToDo(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.addReader(1).SetSilent(true)
		r.addReader(2).SetBusy(true)
		r.addReader(3, emulator.NoTransparent)
		r.addReader(4)
		r.addReader(5)
		r.devices[6] = r.cable.Add(emulator.Config{Address: 6, Reader: true}) // which takes the install key
		r.devices[7] = r.cable.Add(emulator.Config{Address: 7, Reader: true, Key: keyOf(0)})
		r.devices[8] = r.cable.Add(emulator.Config{Address: 8, Reader: true, Key: keyOf(8)})
		r.keys += newKeyLine(6, keyOf(6), false).text + "\n" + newKeyLine(7, keyOf(7), false).text + "\n"
		r.start("address=1", "address=2", "address=3", "address=4,strike=1", "address=5,contact=3",
			"address=6", "address=7", "address=8")
		for address, words := range map[byte]string{
			1: "check its address, its baud rate", 2: "busy", 3: "no transparent mode",
			4: "output 1 cannot be the strike", 5: "input 3 cannot be the contact",
			6: "pair it", 7: "pair it", 8: "no key for its address",
		} {
			r.awaitHealth(address, 4*time.Second, words)
		}
		r.timeTap(r.devices[5])
	})
}

func TestEitherKeyOfABrokenOffPairingWorks(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.addReader(1)
		r.keys += newKeyLine(1, keyOf(9), true).text + "\n"
		r.start("address=1")
		r.awaitHealth(1, 0, "<nil>")
	})
}

func TestALineIsOpenedAgain(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.start(r.addReaders(1)...)
		r.mu.Lock()
		r.unplugged = true
		_ = r.connections[0].Close()
		r.mu.Unlock()
		r.awaitHealth(1, time.Second, "no such port")
		r.mu.Lock()
		r.unplugged = false
		r.mu.Unlock()
		r.awaitHealth(1, time.Second, "<nil>")
		r.timeTap(r.devices[1])
	})
}

func TestALineOnWhichNothingIsHeardIsOpenedAgain(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.start(r.addReaders(1)...)
		r.devices[1].SetSilent(true)
		time.Sleep(deadTime + 2*time.Second)
		r.awaitHealth(1, 0, "does not answer")
		r.mu.Lock()
		defer r.mu.Unlock()
		if len(r.connections) != 2 {
			r.t.Errorf("%d connections", len(r.connections))
		}
	})
}

// Whoever is on the wire can send anything but a good MAC.
func TestForgedRepliesAreNotActedUpon(t *testing.T) {
	forged := map[string]wire.Frame{
		"busy":         {Code: wire.ReplyBusy},
		"bad CRC":      {Code: wire.ReplyNAK, Data: []byte{byte(wire.NAKCheck)}},
		"not secure":   {Code: wire.ReplyNAK, Data: []byte{byte(wire.NAKNotSecure)}},
		"clear ACK":    {Code: wire.ReplyACK},
		"clear press":  {Code: wire.ReplyInputStatus, Data: []byte{0, 1, 0}},
		"sealed press": {Block: wire.BlockCommand, Code: wire.ReplyInputStatus, Data: []byte{0, 1, 0}},
		"clear number": {Code: wire.ReplyCardBits, Data: []byte{0, 0, 8, 0, 1}},
	}
	for name, frame := range forged {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(r *rig) {
				d := r.addReader(1)
				drivers := r.open("address=1,strike=0,exit=1")
				var forging atomic.Bool
				r.line.open = r.forger(frame, &forging)
				r.run(drivers)
				time.Sleep(500 * ms)
				r.takeSensed()
				forging.Store(true)
				tap(d, 500*ms)
				_ = r.wirings[nameOf(1)].Strike.Release(r.t.Context(), time.Minute) // which may be in doubt
				r.wantSensed(100 * ms)
				r.wantNoRepeat(d)
				if releases := len(commandsOf(d, wire.CmdOutput)) - 1; releases > r.granted()+1 {
					t.Errorf("%d releases", releases)
				}
				if name != "not secure" {
					r.wantTags(1, 1)
					r.awaitHealth(1, 0, "<nil>")
				}
			})
		})
	}
}

// forger opens a line on which the first reply to each command with data is replaced, while forging is set.
func (r *rig) forger(forged wire.Frame, forging *atomic.Bool) opener {
	return func(ctx context.Context, baud int) (io.ReadWriteCloser, error) {
		conn, err := r.connect(ctx, baud)
		replies, toController := io.Pipe()
		var due atomic.Bool
		var last [4]byte
		r.cable.Lose(func(f wire.Frame) bool {
			if !f.Reply {
				due.Store(forging.Load() && f.Block == wire.BlockEncryptedCommand && f.MAC != last)
				last = f.MAC
			}
			return false
		})
		go func() {
			defer toController.Close()
			var decoder wire.Decoder
			for buffer := make([]byte, 64); ; {
				n, err := conn.Read(buffer)
				if err != nil {
					return
				}
				decoder.Feed(buffer[:n])
				if reply, ok := decoder.Next(); ok {
					if due.Swap(false) {
						forged.Reply, forged.Address, forged.Sequence = true, reply.Address, reply.Sequence
						reply = forged
					}
					_, _ = toController.Write(reply.Append(nil))
				}
			}
		}()
		return struct {
			io.Reader
			io.WriteCloser
		}{replies, conn}, err
	}
}
