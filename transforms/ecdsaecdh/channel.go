package ecdsaecdh

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/air"
)

const toTag, toPortal = 0, 1

// A channel is either end of AuthComm or SecureComm (section 11). The first
// command chooses which, for good. The frames have no field for a nonce, so both
// ends count the messages.
type channel struct {
	sik, sek []byte
	command  air.Command
	counter  uint64
}

// nonce is direction | 000000 | counter (8).
func (c *channel) nonce(direction byte) []byte {
	return binary.BigEndian.AppendUint64([]byte{direction, 0, 0, 0}, c.counter)
}

// crypt is AES-128-CTR under SEK for SecureComm, and a copy for AuthComm.
func (c *channel) crypt(direction byte, text []byte) []byte {
	out := slices.Clone(text)
	if c.command == air.SecureComm {
		block, _ := aes.NewCipher(c.sek) // cannot fail for a key of this size
		cipher.NewCTR(block, append(c.nonce(direction), 0, 0, 0, 0)).XORKeyStream(out, out)
	}
	return out
}

// mac is AES-GMAC under SIK, over command | CSI | length | message as sent.
func (c *channel) mac(direction byte, sent []byte) []byte {
	block, _ := aes.NewCipher(c.sik) // cannot fail for a key of this size
	gmac, _ := cipher.NewGCM(block)
	covered := slices.Concat([]byte{byte(c.command), air.CSI}, air.EBV(8*len(sent)), sent)
	return gmac.Seal(nil, c.nonce(direction), nil, covered)
}

func (c *channel) seal(direction byte, message []byte) (sent, mac []byte) {
	sent = c.crypt(direction, message)
	return sent, c.mac(direction, sent)
}

func (c *channel) open(direction byte, sent, mac []byte) (message []byte, ok bool) {
	if !hmac.Equal(mac, c.mac(direction, sent)) {
		return nil, false
	}
	return c.crypt(direction, sent), true
}

// A portalChannel implements transforms.Channel. Its frames are command | message |
// MAC, and the answers are response | MAC, or the tag's error. The gateway adds
// the rest of annex E.
type portalChannel struct{ channel }

func (*portalChannel) SPI() uint32 { return 0 }

func (c *portalChannel) Seal(message []byte, encrypt bool) ([]byte, error) {
	command := air.AuthComm
	if encrypt {
		command = air.SecureComm
	}
	if c.command != 0 && c.command != command {
		return nil, fmt.Errorf("%w: a session keeps the mode of its first message", transforms.ErrMode)
	}
	c.command = command
	c.counter++
	sent, mac := c.seal(toTag, message)
	return slices.Concat([]byte{byte(command)}, sent, mac), nil
}

// Open treats a tag's error code as a bad message too. That code has no MAC, and may be
// the answer to somebody else's forgery.
func (c *portalChannel) Open(frame []byte) ([]byte, error) {
	if end := len(frame) - air.MACSize; end >= 0 {
		if answer, ok := c.open(toPortal, frame[:end], frame[end:]); ok {
			return answer, nil
		}
	}
	return nil, transforms.ErrBadMessage
}
