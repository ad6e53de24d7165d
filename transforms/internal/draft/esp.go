package draft

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.zx2c4.com/wireguard/replay"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	// espHeader is the size of SPI (4) | sequence number (4) | IV (8), as in RFC 4106.
	espHeader = 16
	// nextHeader is a number for experiments (RFC 3692): the payload is no IP protocol's.
	nextHeader = 253
	// leastSPI is above those that RFC 4303 reserves.
	leastSPI = 256
)

func newSPI() uint32 { return leastSPI + uint32(RandomBits()%(math.MaxUint32-leastSPI)) }

// wantsESP returns the SPI that a packet announces for our suite.
func wantsESP(p *hip.Packet) (spi uint32, ok bool) {
	spi, ok = p.ESPInfo.SPI()
	return spi, ok && spi >= leastSPI && (p.Type == hip.R2T || p.ESPTransform.Has(hip.ESPSuite))
}

// An association is one direction of a channel.
type association struct {
	spi  uint32
	aead cipher.AEAD
	salt []byte
}

func newAssociation(authKey []byte, direction string, spi uint32) association {
	// None of these fails for the sizes used here.
	material, _ := hkdf.Key(sha256.New, authKey, nil, "hip-portal esp "+direction, 16+4)
	block, _ := aes.NewCipher(material[:16])
	aead, _ := cipher.NewGCM(block)
	return association{spi, aead, material[16:]}
}

// seal returns the ESP packet for a message. The sequence number serves as its IV.
func (a association) seal(sequence uint32, message []byte) []byte {
	packet := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, a.spi), sequence)
	packet = binary.BigEndian.AppendUint64(packet, uint64(sequence))
	// The padding brings the message and the two bytes after it to a multiple of 4.
	padding := []byte{1, 2, 3}[:-(len(message)+2)&3]
	plain := slices.Concat(message, padding, []byte{byte(len(padding)), nextHeader})
	return a.aead.Seal(packet, slices.Concat(a.salt, packet[8:]), plain, slices.Clone(packet[:8]))
}

func (a association) open(packet []byte) (sequence uint32, message []byte, err error) {
	if len(packet) < espHeader || binary.BigEndian.Uint32(packet) != a.spi {
		return 0, nil, transforms.ErrBadMessage
	}
	plain, err := a.aead.Open(nil, slices.Concat(a.salt, packet[8:espHeader]), packet[espHeader:], packet[:8])
	end := len(plain) - 2
	if err != nil || end < 0 || plain[end+1] != nextHeader || int(plain[end]) > end {
		return 0, nil, transforms.ErrBadMessage
	}
	return binary.BigEndian.Uint32(packet[4:]), plain[:end-int(plain[end])], nil
}

// An esp is either end of a channel. Most are never used, so it derives its keys
// with the first message.
type esp struct {
	authKey           []byte
	tagSPI, portalSPI uint32 // under which each receives
	toTag, toPortal   association
}

func (e *esp) derive() {
	if e.toTag.aead == nil {
		e.toTag = newAssociation(e.authKey, "to tag", e.tagSPI)
		e.toPortal = newAssociation(e.authKey, "to portal", e.portalSPI)
	}
}

// A portalESP implements transforms.Channel. An answer has its message's
// sequence number, so the portal's replay window is that one number.
type portalESP struct {
	esp
	sequence uint32
}

func (e *portalESP) SPI() uint32 { return e.portalSPI }

func (e *portalESP) Seal(message []byte, encrypt bool) ([]byte, error) {
	if !encrypt {
		return nil, fmt.Errorf("%w: ESP always encrypts", transforms.ErrMode)
	}
	if e.sequence == math.MaxUint32 {
		return nil, errors.New("the channel has used up its sequence numbers")
	}
	e.derive()
	e.sequence++
	return e.toTag.seal(e.sequence, message), nil
}

func (e *portalESP) Open(frame []byte) ([]byte, error) {
	sequence, answer, err := e.toPortal.open(frame)
	if err != nil || sequence != e.sequence {
		return nil, transforms.ErrBadMessage
	}
	return answer, nil
}

// A tagESP is the software tag's end of a channel.
type tagESP struct {
	esp
	window              *replay.Filter
	lastAsked, lastSaid []byte
}

// answer runs a message once. A retransmission gets the same bytes again.
func (e *tagESP) answer(packet []byte, run func([]byte) []byte) []byte {
	if bytes.Equal(packet, e.lastAsked) {
		return e.lastSaid
	}
	e.derive()
	if e.window == nil {
		e.window = new(replay.Filter)
	}
	sequence, message, err := e.toTag.open(packet)
	if err != nil {
		return nil
	}
	// This also marks the number as used.
	fresh := e.window.ValidateCounter(uint64(sequence), math.MaxUint32+1)
	if !fresh {
		return nil
	}
	e.lastAsked = slices.Clone(packet)
	e.lastSaid = e.toPortal.seal(sequence, run(message))
	return e.lastSaid
}
