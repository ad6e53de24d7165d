//go:build linux

package pcsc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/pcscd"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
)

// A news is a table of readers, or the error that ends a watch.
type news struct {
	readers []pcscd.Reader
	err     error
}

func card(events uint32) news {
	return news{readers: []pcscd.Reader{{Name: "door", Card: true, Events: events}}}
}

func noCard(events uint32) news { return news{readers: []pcscd.Reader{{Name: "door", Events: events}}} }

func (n news) ofNewPcscd() news {
	n.readers[0].Epoch = 1
	return n
}

func (n news) besideADesk() news {
	return news{readers: append([]pcscd.Reader{{Name: "desk", Card: true}}, n.readers...)}
}

var (
	unplugged = news{}
	broken    = news{readers: []pcscd.Reader{{Name: "door", Broken: true}}}
	dropped   = news{err: pcscd.ErrDropped}
	stuck     = news{err: pcscd.ErrStuck}
)

// A troubled service passes on news. Its APDUs end with the outcomes in turn, and
// then all succeed.
type troubled struct {
	news     chan news
	outcomes []error
}

func (s *troubled) Watch(ctx context.Context, changed func([]pcscd.Reader) bool) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case n := <-s.news:
			if n.err != nil {
				return n.err
			}
			changed(n.readers)
		}
	}
}

func (s *troubled) Connect(context.Context, string) (pcscd.Card, error) { return s, nil }
func (*troubled) Close() error                                          { return nil }

func (s *troubled) Transmit(context.Context, []byte) (response []byte, err error) {
	if len(s.outcomes) > 0 {
		err, s.outcomes = s.outcomes[0], s.outcomes[1:]
	}
	return []byte{0x90, 0}, err
}

// presentations runs the driver on synctest's clock. A tag gets a verdict if it
// answers one APDU, and an accepted one is then sent another.
func presentations(t *testing.T, accept bool, outcomes []error, all []news) (count int) {
	synctest.Test(t, func(t *testing.T) {
		service := &troubled{make(chan news), outcomes}
		h := &host{present: func(ctx context.Context, tag reader.Tag) (reader.ChannelFunc, error) {
			count++
			_, err := tag.Transceive(ctx, nil)
			var serveChannel reader.ChannelFunc
			if err == nil && accept {
				_, _ = tag.Transceive(ctx, []byte{1})
				serveChannel = func(ctx context.Context, _ time.Duration) { <-ctx.Done() }
			}
			return serveChannel, nil
		}}
		stop := background(t, func(ctx context.Context) { _ = Driver{Name: "door"}.run(ctx, h, service) })
		for _, n := range all {
			service.news <- n
			time.Sleep(time.Hour) // on synctest's clock, for all retries
		}
		stop()
	})
	return count
}

func TestOnePresentationGivesOneRead(t *testing.T) {
	for name, c := range map[string]struct {
		news []news
		want int
	}{
		"another reader comes and goes":         {[]news{card(1), card(1).besideADesk(), card(1)}, 1},
		"the table is made before the count":    {[]news{noCard(4), card(4), card(5)}, 1},
		"the same, as the count wraps":          {[]news{card(0xFFFF), card(0x10000), card(0)}, 1},
		"the reader fails for a moment":         {[]news{card(1), broken, card(2), broken, card(3)}, 1},
		"the same, between two tables":          {[]news{card(1), card(2), card(3)}, 1},
		"the reader is plugged in again":        {[]news{card(7), unplugged, card(0)}, 1},
		"the same, into a slot with a count":    {[]news{card(7), unplugged, card(40)}, 1},
		"the watch drops":                       {[]news{card(7), dropped, dropped, card(7)}, 1},
		"pcscd is slow to start another reader": {[]news{card(7), stuck, card(7).besideADesk()}, 1},
		"pcscd restarts":                        {[]news{card(7), dropped, card(0).ofNewPcscd()}, 1},
		"the same, behind systemd's socket":     {[]news{card(7), dropped, card(0)}, 1},
		"the same, and finds its reader late":   {[]news{card(7), dropped, unplugged, card(0)}, 1},

		"a card comes back":                 {[]news{card(1), noCard(2), card(3)}, 2},
		"the same, before it is missed":     {[]news{card(1), card(3)}, 2},
		"the same, onto a count of zero":    {[]news{card(0xFFFE), card(0)}, 2},
		"the same, while the watch is down": {[]news{card(1), dropped, card(3)}, 2},
		"a tap on a new pcscd":              {[]news{card(1), dropped, card(1).ofNewPcscd()}, 2},
		"a tap after the reader has failed": {[]news{card(1), broken, noCard(2), card(3)}, 2},
		"a tap after it is plugged in":      {[]news{card(1), unplugged, noCard(0), card(1)}, 2},
		"a card comes during a restart":     {[]news{card(1), noCard(2), dropped, card(0)}, 2},
	} {
		for _, accept := range []bool{true, false} {
			if got := presentations(t, accept, nil, c.news); got != c.want {
				t.Errorf("%s (accepted: %t): presented %d times, want %d", name, accept, got, c.want)
			}
		}
	}
}

func TestOnlyAnExchangeThatWasCutShortIsRepeated(t *testing.T) {
	const removed, unavailable = pcscd.Code(0x80100069), pcscd.Code(0x80100017)
	drop := pcscd.ErrDropped
	still, restart := []news{card(1)}, []news{card(1), dropped, card(0)}
	for name, c := range map[string]struct {
		outcomes []error // of SELECT, the exchange, and the frame after the verdict
		news     []news
		want     int
	}{
		"a drop in SELECT":             {[]error{drop}, still, 1},
		"a drop in the exchange":       {[]error{nil, drop}, still, 2},
		"two drops, and a restart":     {[]error{nil, drop, nil, drop}, restart, 3},
		"a drop after the verdict":     {[]error{nil, nil, drop}, restart, 1},
		"the card leaves":              {[]error{nil, removed}, still, 1},
		"the card is stuck":            {[]error{nil, pcscd.ErrStuck}, still, 1},
		"the same, and pcscd restarts": {[]error{nil, pcscd.ErrStuck}, restart, 2},
		"the reader is unplugged":      {[]error{nil, unavailable}, []news{card(1), unplugged, card(0)}, 2},
	} {
		if got := presentations(t, true, c.outcomes, c.news); got != c.want {
			t.Errorf("%s: presented %d times, want %d", name, got, c.want)
		}
	}
}

// relayPcscd puts a relay in front of pcscd. The function that it returns drops the
// newest connection, which is the card's during an exchange.
func relayPcscd(t *testing.T) (dropNewest func()) {
	const path = "/run/pcscd/relay"
	listener := need.Must(new(net.ListenConfig).Listen(t.Context(), "unix", path))
	t.Cleanup(func() { listener.Close() })
	need.NoError(t, os.Setenv("PCSCLITE_CSOCK_NAME", path)) //nolint:usetesting // the test has its own process
	var newest atomic.Pointer[net.Conn]
	pass := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		to.Close()
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			newest.Store(&client)
			server := need.Must(new(net.Dialer).DialContext(context.Background(), "unix", "/run/pcscd/pcscd.comm"))
			go pass(server, client)
			go pass(client, server)
		}
	}()
	return func() { (*newest.Load()).Close() }
}

func TestACardIsTriedAgainAfterItsConnectionDrops(t *testing.T) {
	if !isolated(t) {
		return
	}
	startPcscd(t)
	drop := sync.OnceFunc(relayPcscd(t))
	r := newRig(t, "hmac")
	r.drive()
	put(t, 0, reader.Tag{Transform: "hmac", Link: site.LinkFunc(func(ctx context.Context, f []byte) ([]byte, error) {
		if f != nil {
			drop()
		}
		return r.tags[0].Transceive(ctx, f)
	})})
	r.awaitReads(1)
	r.await(t, slotNames[0], "<nil>")
	if faults := errors.Join(r.of(slotNames[0])...); !errors.Is(faults, pcscd.ErrDropped) {
		t.Errorf("the reader's faults are %v", faults)
	}
}

// layCards returns a configuration in which vpcd connects to its cards, so that
// pcscd finds them there when it starts. vpcd then needs one on each slot.
func layCards(t *testing.T, tags []site.Tag) (config string) {
	for slot, address := range slotAddresses {
		listener := need.Must(new(net.ListenConfig).Listen(t.Context(), "tcp", address))
		t.Cleanup(func() { listener.Close() })
		go func() {
			for c, err := listener.Accept(); err == nil; c, err = listener.Accept() {
				_ = play(t.Context(), c, hipCard(tags[slot]), time.Hour)
				c.Close()
			}
		}()
	}
	config = t.TempDir()
	text := fmt.Appendf(nil, "FRIENDLYNAME \"Virtual PCD\"\nDEVICENAME %s\nLIBPATH %s\n",
		slotAddresses[0], "/usr/lib/pcsc/drivers/serial/libifdvpcd.so")
	need.NoError(t, os.WriteFile(filepath.Join(config, "vpcd"), text, 0o600))
	return config
}

func TestCardsLieStillThroughARestart(t *testing.T) {
	if !isolated(t) {
		return
	}
	r := newRig(t, "hmac", "hmac")
	config := layCards(t, r.tags)
	r.drive()
	stop := runPcscd(t, "--config", config)
	r.awaitReads(2)
	stop()
	for _, name := range slotNames {
		r.await(t, name, "pcscd")
	}

	runPcscd(t, "--config", config)
	for _, name := range slotNames {
		r.await(t, name, "<nil>")
		// A gateway that read the card again would keep it for the channel.
		other, err := need.Must(pcscd.System()).Connect(t.Context(), name)
		need.NoError(t, err)
		need.NoError(t, other.Close())
	}
	r.awaitReads(2)
}

func TestTapsLeaveNoMismatchInPcscdsLog(t *testing.T) {
	if !isolated(t) {
		return
	}
	startPcscd(t)
	mismatches := func() int { return bytes.Count(need.Must(os.ReadFile(pcscdLog)), []byte("protocol mismatch")) }
	before := mismatches()
	r := newRig(t, "hmac")
	r.drive()
	for i := range 3 {
		need.NoError(t, NewStage("").Show(t.Context(), r.tags[0].Air, time.Second))
		r.awaitReads(i + 1)
	}
	// The first offer is 4.6, which an older pcscd objects to.
	if got := mismatches() - before; got > 1 {
		t.Errorf("three taps gave %d mismatches", got)
	}
}
