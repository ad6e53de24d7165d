package wire

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"errors"
	"slices"
)

// ErrNotAuthentic means that a frame is not the other end's answer to this end's last one.
var ErrNotAuthentic = errors.New("the frame does not belong to the secure session")

const endOfData = 0x80 // begins the padding

type sessionKeys struct{ enc, mac1, mac2 cipher.Block }

// A fullMAC is a MAC before it is cut to the four bytes that a frame carries.
type fullMAC [aes.BlockSize]byte

// A Session is one end of a Secure Channel. Each frame's MAC begins with that of the frame before,
// so a reply is good only for the one command that it answers.
type Session struct {
	keys           sessionKeys
	device         bool
	sent, received fullMAC
}

// SealedSize is the size of the frame that Seal makes of that much data.
func SealedSize(data int) int {
	const withoutData = minFrame + 2 + macSize
	if data == 0 {
		return withoutData
	}
	return withoutData + (data/aes.BlockSize+1)*aes.BlockSize
}

// Seal encrypts a frame's data and gives it its MAC. The frame must have its address and sequence
// number. If it has no Block, it gets the one that the standard asks for. To send a frame again,
// send the same bytes.
func (s *Session) Seal(f Frame) Frame {
	f.Reply = s.device
	if f.Block == 0 {
		f.Block = s.blockFor(f.Data)
	}
	if f.Block.encrypted() {
		f.Data = pad(f.Data)
		cipher.NewCBCEncrypter(s.keys.enc, complement(s.received)).CryptBlocks(f.Data, f.Data)
	}
	s.sent = s.mac(s.received, f)
	f.MAC = [macSize]byte(s.sent[:])
	return f
}

func (s *Session) blockFor(data []byte) Block {
	switch {
	case s.device && len(data) == 0:
		return BlockReply
	case s.device:
		return BlockEncryptedReply
	case len(data) == 0:
		return BlockCommand
	}
	return BlockEncryptedCommand
}

// Open checks a frame's MAC and decrypts its data. A frame that fails leaves the session as it was.
func (s *Session) Open(f Frame) (Frame, error) {
	mac := s.mac(s.sent, f)
	if !s.takes(f) || !equal(mac[:macSize], f.MAC[:]) {
		return Frame{}, ErrNotAuthentic
	}
	if f.Block.encrypted() && len(f.Data) > 0 {
		if len(f.Data)%aes.BlockSize != 0 {
			return Frame{}, ErrNotAuthentic
		}
		padded := make([]byte, len(f.Data))
		cipher.NewCBCDecrypter(s.keys.enc, complement(s.sent)).CryptBlocks(padded, f.Data)
		var ok bool
		if f.Data, ok = bytes.CutSuffix(bytes.TrimRight(padded, "\x00"), []byte{endOfData}); !ok {
			return Frame{}, ErrNotAuthentic
		}
	}
	s.received = mac
	return f, nil
}

// takes reports whether a frame is labelled as one from the other end.
func (s *Session) takes(f Frame) bool {
	switch {
	case f.Reply == s.device:
		return false
	case s.device:
		return f.Block == BlockCommand || f.Block == BlockEncryptedCommand
	case f.Block == BlockCommand: // as libosdp labels these, with a good MAC and clear data
		return f.Code >= ReplyLocalStatus && f.Code <= ReplyReaderStatus
	}
	return f.Block == BlockReply || f.Block == BlockEncryptedReply
}

// mac is a CBC-MAC that goes on from an earlier one, and has a key of its own for the last block.
func (s *Session) mac(chain fullMAC, f Frame) fullMAC {
	message := f.appendUpToMAC(nil)
	if len(message)%aes.BlockSize != 0 {
		message = pad(message)
	}
	for ; len(message) > 0; message = message[aes.BlockSize:] {
		key := s.keys.mac1
		if len(message) == aes.BlockSize {
			key = s.keys.mac2
		}
		subtle.XORBytes(chain[:], chain[:], message)
		key.Encrypt(chain[:], chain[:])
	}
	return chain
}

// pad returns a copy of data that is filled up to the next whole block.
func pad(data []byte) []byte {
	zeros := aes.BlockSize - 1 - len(data)%aes.BlockSize
	return slices.Concat(data, []byte{endOfData}, make([]byte, zeros))
}

func complement(mac fullMAC) []byte {
	for i := range mac {
		mac[i] = ^mac[i]
	}
	return mac[:]
}
