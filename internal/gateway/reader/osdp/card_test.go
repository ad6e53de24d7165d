package osdp

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/emulator"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/smartcard"
)

func TestEachTapIsReadOnceByEveryKindOfReader(t *testing.T) {
	for _, quirks := range [][]emulator.Quirk{
		{},
		{emulator.Deferred, emulator.Mislabelled, emulator.Marked, emulator.OutputStatus},
		{emulator.NoStatus, emulator.NoScan},
		{emulator.StatusZero, emulator.DropsField},
		{emulator.NoDeparture},
		{emulator.Repeats},
		{emulator.Repeats, emulator.StatusZero, emulator.Deferred},
	} {
		t.Run(fmt.Sprint(quirks), func(t *testing.T) {
			inBubble(t, func(r *rig) {
				r.cable.Echo = len(quirks) > 2
				d := r.addReader(1, quirks...)
				r.start("address=1,strike=0")
				for taps := 1; taps <= 2; taps++ {
					d.PutCard(badge())
					time.Sleep(1500 * ms)
					d.PowerCycle() // after which the reader announces the card again
					time.Sleep(1500 * ms)
					d.TakeCard()
					time.Sleep(defaultGap + 300*ms)
					r.wantTags(taps, taps)
				}
				if got := len(d.APDUs()); got != 2*(1+steps) {
					r.t.Errorf("%d APDUs have reached the cards", got)
				}
			})
		})
	}
}

func TestACardThatIsAnnouncedAgainAfterDoneIsReadOnce(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.addReader(1, emulator.NoDeparture)
		r.start("address=1")
		d.PutCard(badge())
		for dones := range 5 {
			r.await("done", time.Second, func() bool { return len(commandsOf(d, wire.CmdTransparent)) > 2+steps+dones })
			time.Sleep(700 * ms)
			d.Report(wire.ReplyTransparent, []byte{1, 1, 0, 2})
		}
		r.wantTags(1, 1)
	})
}

func TestTheNextCardIsReadAtOnceIfTheReaderSaysThatTheLastHasLeft(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.addReader(1)
		r.start("address=1")
		for range 3 {
			if took := r.timeTap(d); took > 150*ms {
				r.t.Errorf("a tap took %v", took)
			}
		}
	})
}

func TestAStayEnds(t *testing.T) {
	causes := map[error][]emulator.Quirk{reader.ErrLeft: nil, reader.ErrLostSight: {emulator.NoStatus}}
	for want, quirks := range causes {
		inBubble(t, func(r *rig) {
			d := r.addReader(1, quirks...)
			r.start("address=1")
			tap(d, 500*ms)
			r.mu.Lock()
			stay := r.tags[0].Stay
			r.mu.Unlock()
			need.NoError(r.t, stay.Err())
			time.Sleep(defaultGap)
			if got := context.Cause(stay); !errors.Is(got, want) {
				r.t.Errorf("the stay ended with %v, want %v", got, want)
			}
		})
	}
}

func TestNoCommandReachesACardTwiceOnABadLine(t *testing.T) {
	for _, quirks := range [][]emulator.Quirk{{}, {emulator.Deferred, emulator.Fragile}} {
		inBubble(t, func(r *rig) {
			const taps = 25
			d := r.addReader(1, quirks...)
			r.start("address=1,strike=0")
			r.cable.SetFaults(emulator.Faults{Loss: 0.04, Damage: 0.04, Noise: 0.3, Seed: 18})
			for range taps {
				tap(d, 2*time.Second)
				time.Sleep(1500 * ms)
			}
			r.wantNoRepeat(d)
			releases := len(commandsOf(d, wire.CmdOutput)) - 1
			least := taps - 1
			if len(quirks) > 0 {
				least = taps / 3 // since each damaged command ends a session, and with it an exchange
			}
			if got := r.granted(); got < least || releases > taps {
				r.t.Errorf("%v: %d grants and %d releases for %d taps", quirks, got, releases, taps)
			}
		})
	}
}

func TestAnAPDUInDoubtIsNotSentAgain(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.addReader(1)
		r.start("address=1")
		r.cable.Lose(func(f wire.Frame) bool { return f.Reply && len(d.APDUs()) == 3 && d.Transparent() })
		d.PutCard(badge())
		time.Sleep(150 * ms)
		d.PowerCycle()
		time.Sleep(ms)
		r.cable.Lose(nil)
		time.Sleep(answerTime)
		r.wantTags(1, 0)
		if got := len(d.APDUs()); got != 3 {
			r.t.Errorf("%d APDUs have reached the card", got)
		}
		d.TakeCard()
		time.Sleep(defaultGap + 100*ms)
		r.timeTap(d)
	})
}

func TestALateAnswerIsNotTakenForTheNextCards(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.add(emulator.Config{Address: 1, Reader: true, CardTime: 400 * ms})
		r.present = func(ctx context.Context, tag reader.Tag) (reader.ChannelFunc, error) {
			frame := fmt.Append(nil, time.Now())
			hasty, cancel := context.WithTimeout(ctx, 50*ms)
			defer cancel()
			if answer, err := tag.Transceive(ctx, frame); err != nil || !slices.Equal(answer, frame) {
				r.t.Errorf("%q got the answer %q: %v", frame, answer, err)
			}
			_, _ = tag.Transceive(hasty, []byte("too late to be sent"))
			hasty, cancel = context.WithTimeout(ctx, 50*ms)
			defer cancel()
			_, _ = tag.Transceive(hasty, []byte("abandoned"))
			if answer, err := tag.Transceive(ctx, frame); err == nil {
				r.t.Errorf("got %q while another answer was owed", answer)
			}
			return nil, nil
		}
		r.start("address=1")
		tap(d, 950*ms)
		tap(d, 2*time.Second)
		r.wantTags(2, 0)
		if got := len(d.APDUs()); got != 6 {
			r.t.Errorf("%d APDUs have reached the cards", got)
		}
	})
}

func TestAPDUsAreMadeToFitTheReader(t *testing.T) {
	for _, buffer := range []int{128, 256, 1024} {
		inBubble(t, func(r *rig) {
			d := r.add(emulator.Config{Address: 1, Reader: true, Buffer: buffer})
			outcome := make(chan error, 1)
			r.present = func(ctx context.Context, tag reader.Tag) (reader.ChannelFunc, error) {
				for _, size := range []int{1, partSize(buffer), partSize(buffer) + 1, 255, 256, 700} {
					frame := make([]byte, size)
					rand.Read(frame)
					if answer, err := tag.Transceive(ctx, frame); !slices.Equal(answer, frame) {
						r.t.Errorf("%d bytes through a buffer of %d: got %d, %v", size, buffer, len(answer), err)
					}
				}
				s := r.line.devices[0].slot
				_, err := s.transmit(ctx, s.presenting, make([]byte, buffer))
				outcome <- err
				return nil, nil
			}
			r.start("address=1")
			d.PutCard(badge())
			wantError(r.t, <-outcome, fmt.Sprint("the reader takes only ", buffer))
		})
	}
}

func TestACardNumberOpensNothing(t *testing.T) {
	number := []byte{0, 0, 32, 0, 0xC0, 0xFF, 0xEE, 0x42}
	for name, send := range map[string]func(*emulator.Device){
		"mode 0":    func(d *emulator.Device) { d.LeaveTransparent(); d.PutCard(badge()) },
		"formatted": func(d *emulator.Device) { d.Report(wire.ReplyCardFormatted, number) },
		"card info": func(d *emulator.Device) { d.Report(wire.ReplyTransparent, append([]byte{0, 2}, number...)) },
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(r *rig) {
				d := r.addReader(1)
				r.start("address=1,strike=0")
				send(d)
				r.awaitHealth(1, 50*ms, "not in transparent mode")
				d.TakeCard()
				time.Sleep(200 * ms)
				r.wantTags(0, 0)
				if d.Light() != "red/off" || d.Output(0) || !d.Transparent() {
					r.t.Errorf("light %s, output %v, transparent %v", d.Light(), d.Output(0), d.Transparent())
				}
				r.timeTap(d)
				r.awaitHealth(1, time.Second, "<nil>")
			})
		})
	}
}

func TestForeignCardsAreDeniedAndKeysIgnored(t *testing.T) {
	for _, foreign := range []transforms.Transmit{
		func(context.Context, []byte) ([]byte, error) { return []byte{0x6A, 0x82}, nil },
		func(context.Context, []byte) ([]byte, error) { return nil, errors.New("it takes no APDUs") },
	} {
		inBubble(t, func(r *rig) {
			d := r.addReader(1)
			r.start("address=1")
			d.Report(wire.ReplyKeypad, []byte{0, 4, '1', '2', '3', '4'})
			d.PutCard(func() transforms.Transmit { return foreign })
			time.Sleep(3 * time.Second)
			r.wantTags(0, 0)
			r.awaitHealth(1, 0, "<nil>")
			if got := states(d, emulator.Light); !slices.Equal(got, []string{"red", "red/off", "red"}) {
				r.t.Errorf("the light was %q", got)
			}
		})
	}
}

func TestSignalsDifferAndEnd(t *testing.T) {
	inBubble(t, func(r *rig) {
		d := r.addReader(1)
		r.start("address=1")
		for _, s := range []reader.Signal{reader.Granted, reader.Denied, reader.Unavailable} {
			r.wirings[nameOf(1)].Show(s, time.Second)
			time.Sleep(3100 * ms)
		}
		lights := []string{"red", "green", "red", "red/off", "red", "amber/off", "red"}
		if got := states(d, emulator.Light); !slices.Equal(got, lights) {
			r.t.Errorf("the light was %q", got)
		}
		if got := states(d, emulator.Buzzer); !slices.Equal(got, []string{"1 × 100ms", "3 × 100ms", "1 × 1s"}) {
			r.t.Errorf("the buzzer was %q", got)
		}
	})
}

func TestOnceEndsAfterOneTagAndShowsItsLight(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.once = true
		d := r.addReader(1)
		r.start("address=1,strike=0")
		d.PutCard(badge())
		need.NoError(r.t, <-r.ended)
		r.stop()
		if d.Light() != "green" || !d.Output(0) {
			r.t.Errorf("light %s, output %v", d.Light(), d.Output(0))
		}
	})
}

func TestTheHostsErrorEndsRun(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.present = func(context.Context, reader.Tag) (reader.ChannelFunc, error) { return nil, io.ErrClosedPipe }
		d := r.addReader(1)
		r.start("address=1")
		d.PutCard(badge())
		wantError(r.t, <-r.ended, io.ErrClosedPipe.Error())
	})
}

// The emulator's buffer is libosdp's, of 256 bytes.
func TestAPortalAcceptsRealTagsThroughAReader(t *testing.T) {
	s := site.New(t, testdb.SQLite(t))
	transformNames := []string{"hmac", "keys-tree", "node-tree", "ntag424-auth"}
	var tags []site.Tag
	for _, name := range transformNames {
		tags = append(tags, s.Tags(name, 1)...)
	}
	client := s.Gateway(s.Start(portal.Config{}).HIPAddr())
	g := &gateway.Gateway{Client: client, Verdicts: io.Discard, Log: zap.NewNop()}
	r := newRig(t)
	r.cable.Baud = 0
	var accepted atomic.Int32
	r.present = func(ctx context.Context, tag reader.Tag) (reader.ChannelFunc, error) {
		serveChannel, err := g.Present(ctx, tag)
		if serveChannel != nil {
			accepted.Add(1)
		}
		return serveChannel, err
	}
	d := r.addReader(1)
	r.run(r.open("address=1"))
	need.Eventually(t, "the reader is ready", d.Transparent)
	for i, name := range transformNames {
		powerUp, _ := smartcard.Emulate(need.Must(catalog.Find(name)), tags[i].Air.Link)
		d.PutCard(powerUp)
		need.Eventually(t, name+" is accepted", func() bool { return int(accepted.Load()) == i+1 })
	}
}
