// Package pcscd is a client of pcsc-lite's daemon, in protocols 4.4 to 4.6.
package pcscd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
)

// A Service is a system's PC/SC service. It is safe for concurrent use.
type Service interface {
	// Watch calls changed with all readers, at once and whenever they may have
	// changed, until that returns false. Silence is no error, however long.
	Watch(ctx context.Context, changed func([]Reader) (more bool)) error
	// Connect takes the card on a reader for the caller alone. No call on that
	// card waits for a call on another.
	Connect(ctx context.Context, reader string) (Card, error)
}

// A Card takes one call at a time.
type Card interface {
	// Transmit sends a short APDU and returns the response, with its status.
	// After an error that is not a Code, the card can only be closed.
	Transmit(ctx context.Context, command []byte) ([]byte, error)
	Close() error
}

// System returns the pcscd that pcsc-lite's own library would use.
func System() (Service, error) {
	if runtime.GOOS != "linux" {
		return nil, fmt.Errorf("the pcsc driver is unavailable on %s: it speaks to Linux's pcscd. "+
			"Run this gateway on Linux, or choose another kind of reader", runtime.GOOS)
	}
	return newSocket(cmp.Or(os.Getenv("PCSCLITE_CSOCK_NAME"), "/run/pcscd/pcscd.comm")), nil
}

// ErrStuck means that a call has run out of time.
var ErrStuck = fmt.Errorf(
	"no answer within %v: take the card away, plug the reader in again, or restart pcscd", callTime)

// ErrDropped means that a connection to pcscd has ended during a call.
var ErrDropped = errors.New("the connection to pcscd broke")

// A Code is a failure that pcscd reports, numbered as in pcsclite.h.
type Code uint32

const (
	codeInUse       Code = 0x8010000B
	codeNoCard      Code = 0x8010000C
	codeNoProtocol  Code = 0x8010000F
	codeLost        Code = 0x80100016
	codeUnsupported Code = 0x80100065
	codeMute        Code = 0x80100066
	codeUnpowered   Code = 0x80100067
	codeRemoved     Code = 0x80100069
	codeForbidden   Code = 0x8010006A
)

var cardFaults = map[Code]string{
	codeNoCard:      "the card has left",
	codeRemoved:     "the card has left",
	codeLost:        "the card did not answer: hold it on the reader for longer",
	codeMute:        "the card does not answer a reset",
	codeUnpowered:   "the card has no power",
	codeNoProtocol:  "the card speaks neither T=0 nor T=1",
	codeUnsupported: "the reader does not support the card",
}

func (c Code) Error() string {
	switch c {
	case codeInUse:
		return "another program is using the card: stop it, or give it another reader"
	case codeForbidden:
		return "pcscd refuses this user: " + polkitAdvice
	}
	return cmp.Or(cardFaults[c], fmt.Sprintf("pcscd reports error %#08x: see its log", uint32(c)))
}

const polkitAdvice = "allow access_pcsc and access_card of org.debian.pcsc-lite in polkit"

// CardsFault reports whether an error is the card's fault, and not the reader's.
func CardsFault(err error) bool {
	code, ok := errors.AsType[Code](err)
	return ok && cardFaults[code] != ""
}

func (c Code) err() error {
	if c == 0 {
		return nil
	}
	return c
}
