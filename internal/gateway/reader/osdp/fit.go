package osdp

import (
	"bytes"
	"context"
	"slices"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp/wire"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	apduHeader    = 4
	chainingClass = 0x10
	getResponse   = 0xC0
)

// frameSize is the size on the line of the frame that carries an APDU, with its mark.
func frameSize(apdu []byte) int { return 1 + wire.SealedSize(len(wire.SendAPDU(apdu).Data)) }

// partSize is the most data that an APDU can have in either direction, at a reader with a buffer of some size.
func partSize(buffer int) int {
	const lengths = 2 // Lc and Le. An answer has less around its data.
	apdu := make([]byte, apduHeader+lengths+255)
	for frameSize(apdu) > min(buffer, receiveSize) {
		apdu = apdu[1:]
	}
	return len(apdu) - apduHeader - lengths
}

// inParts makes the short APDUs of the HIP applet fit a reader, as the answer of a tree would not fit libosdp's
// 256 bytes. It chains a long command, and asks for no more of an answer than fits. The applet then offers
// the rest, which the caller fetches as it does for any long answer.
func inParts(transmit transforms.Transmit, size int) transforms.Transmit {
	return func(ctx context.Context, apdu []byte) ([]byte, error) {
		header, data, le := apdu[:apduHeader], []byte(nil), apdu[apduHeader:]
		if len(le) > 1 {
			data, le = le[1:1+int(le[0])], le[1+int(le[0]):]
		}
		if len(data) == 0 && header[1] != getResponse {
			return transmit(ctx, apdu) // It asks for I1-T, which is short, and the applet would take another Le for Lc.
		}
		for ; len(data) > size; data = data[size:] {
			part := slices.Concat([]byte{chainingClass}, header[1:], []byte{byte(size)}, data[:size])
			if response, err := transmit(ctx, part); err != nil || !bytes.Equal(response, []byte{0x90, 0x00}) {
				return response, err
			}
		}
		if header[0] != chainingClass && (len(le) == 0 || le[0] == 0 || int(le[0]) > size) {
			le = []byte{byte(size)}
		}
		if len(data) > 0 {
			data = append([]byte{byte(len(data))}, data...)
		}
		return transmit(ctx, slices.Concat(header, data, le))
	}
}
