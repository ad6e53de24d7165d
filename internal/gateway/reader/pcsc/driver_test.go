//go:build linux

package pcsc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc/pcscd"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/smartcard"
)

func TestTagsResolveOneAfterAnother(t *testing.T) {
	if !isolated(t) {
		return
	}
	startPcscd(t)
	r := newRig(t, "hmac", "keys-tree", "node-tree")
	r.drive()
	for i, tag := range r.tags {
		need.NoError(t, NewStage("").Show(t.Context(), tag.Air, time.Second))
		r.awaitReads(i + 1)
	}
	r.wantNoWarning()
}

func TestAPresentationGivesOneReadAndAChannel(t *testing.T) {
	if !isolated(t) {
		return
	}
	startPcscd(t)
	r := newRig(t, "hmac", "hmac")
	var staying atomic.Int32
	present := r.present
	r.present = func(ctx context.Context, tag reader.Tag) (reader.ChannelFunc, error) {
		serveChannel, err := present(ctx, tag)
		return func(ctx context.Context, idle time.Duration) {
			staying.Add(1)
			serveChannel(ctx, idle)
			staying.Add(-1)
		}, err
	}
	r.drive()
	remove := put(t, 0, r.tags[0].Air)
	need.Eventually(t, "the tag stays", func() bool { return staying.Load() == 1 })
	path := fmt.Sprintf("/v1/sessions/%x/messages", r.AllReads()[0].HIT[:])
	got := r.portal.Call(r.Admin, "POST", path, `{"data":"`+strings.Repeat("ff", 1024)+`"}`)
	if got.Status != 200 || !strings.Contains(got.Body, `"01"`) {
		t.Errorf("a message gets %v", got)
	}
	put(t, 1, r.tags[1].Air) // events that must not count for the first
	need.Eventually(t, "both tags stay", func() bool { return staying.Load() == 2 })
	remove()
	need.Eventually(t, "the first channel ends", func() bool { return staying.Load() == 1 })
	r.awaitReads(2)
	put(t, 0, r.tags[0].Air)
	r.awaitReads(3)
	r.wantNoWarning()
}

func TestTheDraftsAppletTakesNoR2T(t *testing.T) {
	if !isolated(t) {
		return
	}
	startPcscd(t)
	r := newRig(t, "hmac")
	ours := hipCard(r.tags[0])()
	draft := func(ctx context.Context, command []byte) ([]byte, error) {
		const chained, insFrame = 0x10, 0xC4
		if command[1] == insFrame {
			return need.Hex("6D00"), nil // no such instruction
		}
		if command[0] == chained {
			return need.Hex("6700"), nil // wrong length
		}
		return ours(ctx, command)
	}
	background(t, func(ctx context.Context) {
		_ = insert(ctx, slotAddresses[0], func() transforms.Transmit { return draft }, time.Hour)
	})
	need.NoError(t, Driver{Name: "00 00", Once: true}.Run(t.Context(), &r.host))
	r.awaitReads(1)
	r.wantNoWarning()
}

func TestPulledAndForeignCardsAreNoFaultOfTheReader(t *testing.T) {
	if !isolated(t) {
		return
	}
	startPcscd(t)
	r := newRig(t, "hmac", "hmac")
	r.drive()
	var asked atomic.Int32
	var foreign transforms.Transmit = func(context.Context, []byte) ([]byte, error) {
		asked.Add(1)
		return need.Hex("6A82"), nil // no such application
	}
	// The card must be asked just what it takes to find it foreign, once.
	smartcard.Identify(t.Context(), foreign, catalog.All())
	questions := asked.Swap(0)
	background(t, func(ctx context.Context) {
		_ = insert(ctx, slotAddresses[1], func() transforms.Transmit { return foreign }, time.Hour)
	})
	need.Eventually(t, "the foreign card is asked", func() bool { return asked.Load() == questions })

	var halfway atomic.Bool
	pulled := site.LinkFunc(func(ctx context.Context, frame []byte) ([]byte, error) {
		if frame != nil {
			halfway.Store(true)
			<-ctx.Done()
			return nil, ctx.Err()
		}
		return r.tags[0].Transceive(ctx, frame)
	})
	remove := put(t, 0, reader.Tag{Transform: "hmac", Link: pulled})
	need.Eventually(t, "R1-T arrives", halfway.Load)
	remove()
	awaitEmpty(t, 0)
	put(t, 0, r.tags[1].Air)
	r.awaitReads(1)
	err := errors.Join(append(r.of(slotNames[0]), r.of(slotNames[1])...)...)
	if err != nil || asked.Load() != questions || r.logs.Len() != 1 {
		t.Errorf("faults: %v; commands to the foreign card: %d; warnings: %v", err, asked.Load(), r.logs.All())
	}
}

func TestAStuckCardHoldsUpNoOtherReader(t *testing.T) {
	if !isolated(t) {
		return
	}
	startPcscd(t)
	r := newRig(t, "hmac")
	r.drive()
	silent := site.LinkFunc(func(ctx context.Context, _ []byte) ([]byte, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	})
	remove := put(t, 0, reader.Tag{Transform: "hmac", Link: silent})
	r.await(t, slotNames[0], "no answer")
	put(t, 1, r.tags[0].Air)
	r.awaitReads(1)
	remove()
	r.await(t, slotNames[0], "<nil>")
}

func TestARestartedPcscdIsPickedUp(t *testing.T) {
	if !isolated(t) {
		return
	}
	r := newRig(t, "hmac")
	r.drive()
	r.await(t, "pcsc:", "cannot reach pcscd")
	for i := range 2 {
		stop := startPcscd(t)
		remove := put(t, 0, r.tags[0].Air)
		r.awaitReads(i + 1)
		r.await(t, "pcsc:", "<nil>")
		r.await(t, slotNames[0], "<nil>")
		stop()
		remove()
		r.await(t, "pcsc:", "pcscd")
		r.await(t, slotNames[0], "pcscd")
	}
}

func TestTheURLIsReadAfresh(t *testing.T) {
	if !isolated(t) {
		return
	}
	startPcscd(t)
	base, taps := "https://tap.example/"+strings.Repeat("a", 300), 0
	put(t, 1, reader.Tag{Transform: "ntag424", Link: site.LinkFunc(func(context.Context, []byte) ([]byte, error) {
		taps++
		return fmt.Append(nil, base, taps), nil
	})})
	var got []string
	h := &host{present: func(ctx context.Context, tag reader.Tag) (reader.ChannelFunc, error) {
		got = append(got, tag.Reader, tag.Transform)
		for _, frame := range [][]byte{nil, {1}, nil} {
			got = append(got, string(need.Must(tag.Transceive(ctx, frame))))
		}
		return nil, nil
	}}
	need.NoError(t, Driver{Once: true}.run(t.Context(), h, need.Must(pcscd.System())))
	if want := []string{slotNames[1], "ntag424", base + "1", "", base + "2"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestACardInUseIsReadOnceItIsFree(t *testing.T) {
	if !isolated(t) {
		return
	}
	startPcscd(t)
	r := newRig(t, "hmac")
	put(t, 0, r.tags[0].Air)
	var other pcscd.Card
	need.Eventually(t, "another program has the card", func() bool {
		other, _ = need.Must(pcscd.System()).Connect(t.Context(), slotNames[0])
		return other != nil
	})
	r.drive()
	r.await(t, slotNames[0], "another program")
	other.Close()
	r.awaitReads(1)
	r.await(t, slotNames[0], "<nil>")
}

// A scripted service has what vpcd lacks: readers that come and go. Its cards
// agree to everything.
type scripted chan []pcscd.Reader

func (s scripted) Watch(ctx context.Context, changed func([]pcscd.Reader) bool) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case readers := <-s:
			changed(readers)
		}
	}
}
func (s scripted) Connect(context.Context, string) (pcscd.Card, error) { return s, nil }
func (scripted) Transmit(context.Context, []byte) ([]byte, error)      { return []byte{0x90, 0}, nil }
func (scripted) Close() error                                          { return nil }

func TestReadersComeAndGo(t *testing.T) {
	var presented atomic.Int32
	service, full, done := make(scripted), errors.New("the disk is full"), make(chan error, 1)
	h := &host{present: func(context.Context, reader.Tag) (reader.ChannelFunc, error) {
		if presented.Add(1) == 2 {
			return nil, full
		}
		return nil, nil
	}}
	go func() { done <- Driver{Name: "door"}.run(t.Context(), h, service) }()
	service <- []pcscd.Reader{{Name: "desk", Card: true}}
	h.await(t, "pcsc:door", `no reader has "door"`)
	service <- []pcscd.Reader{{Name: "a door", Broken: true}}
	h.await(t, "a door", "cannot talk")
	service <- nil
	h.await(t, "a door", "unplugged")
	service <- []pcscd.Reader{{Name: "a door", Card: true, Events: 1}}
	need.Eventually(t, "the card is presented", func() bool { return presented.Load() == 1 })
	h.await(t, "a door", "<nil>")
	h.await(t, "pcsc:door", "<nil>")
	service <- []pcscd.Reader{{Name: "a door", Card: true, Events: 3}} // back before it was missed
	if err := <-done; !errors.Is(err, full) {
		t.Errorf("got %v, want the host's error", err)
	}
}

func TestTheStageRefusesOtherRadios(t *testing.T) {
	err := NewStage("").Show(t.Context(), reader.Tag{Transform: "openbouncer"}, 0)
	if !errors.Is(err, reader.ErrCannotShow) {
		t.Errorf("got %v", err)
	}
}

func TestFramesAreReadBack(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		payload := seeded.Bytes(0, 600).Draw(t, "payload")
		got, err := readFrame(bytes.NewReader(append(encodeFrame(payload), 7)), func() {})
		if err != nil || !bytes.Equal(got, payload) {
			t.Fatalf("got %x, %v", got, err)
		}
	})
}

func FuzzFrame(f *testing.F) {
	f.Add([]byte{0, 1, 4})
	f.Fuzz(func(t *testing.T, stream []byte) {
		got, err := readFrame(bytes.NewReader(stream), func() {})
		if err == nil && !bytes.HasPrefix(stream, encodeFrame(got)) {
			t.Fatalf("got %x", got)
		}
	})
}
