package srac

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/wrap"
)

// The board reads words that end in white space, and answers with two fields: its
// H(ID) and its Hnum, each in decimal and ended by a zero (appendix A).
const (
	helloWord  = "HELLO"
	failedWord = "Failed"
	fieldSize  = 256
)

// A board is the software tag of srac-legacy.
type board struct {
	legacy
	identity identity
	asked    bool
	words    []string // since it was asked
}

func newBoard(c transforms.Credential) (transforms.Link, error) {
	i, err := held(legacy{}, c)
	return &board{identity: i}, err
}

// Memory implements transforms.Stateful.
func (b *board) Memory() []byte { return b.identity.memory() }

// Transceive implements transforms.Link. A frame holds whole words.
func (b *board) Transceive(_ context.Context, frame []byte) (answer []byte, err error) {
	for word := range strings.FieldsSeq(string(frame)) {
		switch {
		case !b.asked && word == helloWord:
			b.asked = true
			b.words = nil
			answer = make([]byte, 2*fieldSize)
			copy(answer, decimal(legacyHash(b.identity.hash, b.identity.id)))
			answer[fieldSize] = '0' + b.identity.hash
		case !b.asked, word == failedWord && b.words == nil:
			b.asked = false
		default:
			b.words = append(b.words, word)
			if len(b.words) == 3 {
				b.asked = false
				err = b.update()
			}
		}
	}
	return answer, err
}

// update takes the next identity, if the three words prove that the portal knows this one.
func (b *board) update() error {
	rn, err := strconv.ParseUint(b.words[0], 10, 7)
	c := change{b.words[1][0] - '0', []byte{byte(rn)}}
	next := b.next(b.identity, c)
	if err != nil || !b.valid(next) || updateText(b.reply(b.identity, c, nil)) != strings.Join(b.words, " ")+" " {
		return errFalsePortal
	}
	b.identity = next
	return nil
}

// updateText spells out the F-T of R2-T.
func updateText(ft []byte) string {
	return fmt.Sprintf("%d %d %d ", ft[0], ft[1], binary.BigEndian.Uint32(ft[2:]))
}

// parseFields returns the F-T for the board's answer. What follows a field's zero
// is the board's stack, which must not travel on.
func parseFields(answer []byte) ([]byte, error) {
	if len(answer) != 2*fieldSize {
		return nil, errNoBoard
	}
	digits, _, _ := bytes.Cut(answer[:fieldSize], []byte{0})
	h, err := strconv.ParseUint(string(digits), 10, 32)
	number := answer[fieldSize] - '0'
	if err != nil || number < rsHash || number > bkdrHash {
		return nil, errNoBoard
	}
	return binary.BigEndian.AppendUint32([]byte{number}, uint32(h)), nil
}

var errNoBoard = errors.New("not the answer of an SRAC board")

var boardLine = transforms.Line{
	Baud:       19200,
	AnswerSize: func(text []byte) int { return 2 * fieldSize * bytes.Count(text, []byte(helloWord)) },
	Probe: func(ctx context.Context, board transforms.Link) ([]byte, error) {
		answer, err := board.Transceive(ctx, []byte(helloWord+" \n"))
		// The board may have answered unheard, so it is released in any case.
		_, _ = board.Transceive(ctx, []byte(failedWord+" "))
		if err != nil {
			return nil, err
		}
		return parseFields(answer)
	},
}

func newLegacyRadio(board transforms.Link, _ transforms.DoorID) (transforms.Link, error) {
	// A board that has answered takes the next words as its update, HELLO included.
	waiting := false
	release := func(ctx context.Context) {
		if waiting {
			waiting = false
			_, _ = board.Transceive(ctx, []byte(failedWord+" "))
		}
	}
	return &wrap.Link{
		Suite: legacySuite, OnAbort: release,
		Challenge: func(ctx context.Context, _, _ []byte) (rt, ft []byte, err error) {
			release(ctx)
			waiting = true
			answer, err := board.Transceive(ctx, []byte(helloWord+" \n"))
			if err == nil {
				ft, err = parseFields(answer)
			}
			return nil, ft, err
		},
		Reply: func(ctx context.Context, ft []byte) ([]byte, error) {
			if len(ft) != legacyReplySize {
				return nil, errFalsePortal
			}
			waiting = false
			_, err := board.Transceive(ctx, []byte(updateText(ft)))
			return nil, err
		},
	}, nil
}
