package emulator

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func sameKeyForAll(_ string, fresh []byte) (map[byte]wire.Key, error) {
	keys := map[byte]wire.Key{}
	for _, address := range fresh {
		keys[address] = testKey
	}
	return keys, nil
}

func TestARehearsalOnASerialServer(t *testing.T) {
	opened, err := OpenStage(t.Context(), "osdp::0,readers=2,keys=k,manual,baud=230400", "", sameKeyForAll)
	check(t, err)
	defer opened.Close()
	s := opened.(*stage)
	const second = "\nosdp:%s,address=3,baud=230400,keys=k,strike=4.0,contact=4.0,exit=4.1,handle=4.2"
	if !strings.HasPrefix(s.port, "127.0.0.1:") || !strings.HasSuffix(s.Spec(), fmt.Sprintf(second, s.port)) {
		t.Errorf("the readers are\n%s", s.Spec())
	}
	sights, sightsIn := io.Pipe()
	warnings, ended := make(chan error), make(chan error)
	ctx, stop := context.WithCancel(t.Context())
	go func() {
		ended <- s.Rehearse(ctx, reader.Rehearsal{
			Commands: strings.NewReader("handle 3\n\nopen 4\r\ntamper 4\nopen 5\n"),
			Sights:   sightsIn, Warn: func(err error) { warnings <- err },
		})
	}()
	if got := (<-warnings).Error(); got != `"open 5": only an address from 1 to 4 may follow` {
		t.Errorf("got %s", got)
	}
	printed := make(chan string)
	go func() {
		line, _ := bufio.NewReader(sights).ReadString('\n')
		printed <- line
	}()

	c := &controller{t: t, address: 4}
	c.conn, err = new(net.Dialer).DialContext(ctx, "tcp", s.port)
	check(t, err)
	defer c.conn.Close()
	check(t, c.shakeHands(testKey))
	c.expect("60", "49 000001", "60", "49 010001", "60", "49 010000", "60", "48 0101", "68 00020000", "40")
	if got := <-printed; !strings.HasSuffix(got, `"address":4,"strike":"released"}`+"\n") {
		t.Errorf("got %s", got)
	}
	stop()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Errorf("it ended with %v", err)
	}
}

func TestWrongPlaces(t *testing.T) {
	for options, want := range map[string]string{
		"loss=NaN": "percentage", "noise=101": "percentage", "manual=no": "no value", "keys=": "name of a file",
		"baud=1000": "115200", "readers=17": "1 to 16", "quirks=mark+odd": `"odd" is none of deferred`,
	} {
		_, err := OpenStage(t.Context(), "osdp::0,"+options, "", sameKeyForAll)
		if _, isUsage := errors.AsType[reader.UsageError](err); !isUsage || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", options, err)
		}
	}
}

func TestAnOrderIsReadAsItIsWritten(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := order{
			verb:    rapid.SampledFrom([]string{badgeVerb, "open", "restart"}).Draw(t, "verb"),
			address: rapid.IntRange(-1, 6).Draw(t, "address"),
		}
		if want.verb == badgeVerb {
			want.badge = rapid.StringMatching(`#?[0-9A-F]+`).Draw(t, "badge")
		}
		got, err := parseOrder(fmt.Sprintf("%s\t%s %d", want.verb, want.badge, want.address), 4)
		if exists := want.address >= 1 && want.address <= 4; exists != (err == nil) || exists && got != want {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

// FuzzOperator reads a text both as a command and as a value of --on.
func FuzzOperator(f *testing.F) {
	f.Add("badge #1 2")
	f.Add("osdp:door,readers=2,loss=0.5,quirks=mark+deferred,manual")
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := parseSettings(text); err == nil && (s.readers < 1 || s.faults.Loss > 1) {
			t.Errorf("got %+v", s)
		}
		if o, err := parseOrder(text, 2); err == nil && (o.address > 2 || o.badge == "" && actions[o.verb] == nil) {
			t.Errorf("got %+v", o)
		}
	})
}
