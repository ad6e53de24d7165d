package air

import (
	"errors"

	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/bitio"
)

const (
	// fragmentSize is the number of bytes after FN in every fragment but the last.
	fragmentSize = 128
	// maxMessage bounds a message, however small its fragments are.
	maxMessage = 2048
	// more is FN's top bit. The rest counts a sender's messages from 1.
	more = 0x80
)

// Split cuts a message into fragments. The message starts with its FN, and so does
// each fragment.
func Split(message bitio.String) (fragments []bitio.String) {
	fn, body := message.Bytes[0], message.Bytes[1:]
	left := message.Len - 8 // bits of body
	for left > 8*fragmentSize {
		fragments = append(fragments, bitio.Of(append([]byte{fn | more}, body[:fragmentSize]...)))
		body = body[fragmentSize:]
		left -= 8 * fragmentSize
	}
	return append(fragments, bitio.String{Bytes: append([]byte{fn}, body...), Len: 8 + left})
}

// ErrFragments means that fragments do not make a message.
var ErrFragments = errors.New("the fragments are missing, unequal or too many")

// An Assembly joins fragments. The zero value is ready.
type Assembly struct {
	message bitio.String
	size    int // of the fragments so far, in bits
}

// Add returns the message once it is whole. After that, or an error, the assembly
// is empty again.
func (a *Assembly) Add(fragment bitio.String) (whole *bitio.String, err error) {
	message, size := a.message, a.size
	*a = Assembly{}
	if fragment.Len <= 8 {
		return nil, ErrFragments
	}
	fn := fragment.Bytes[0]
	body := bitio.String{Bytes: fragment.Bytes[1:], Len: fragment.Len - 8}
	if size == 0 {
		message = bitio.Of([]byte{fn &^ more})
		size = body.Len
	}
	message.PutString(body)
	if fn&^more != message.Bytes[0] || body.Len > size || len(message.Bytes) > maxMessage {
		return nil, ErrFragments
	}
	if fn&more == 0 {
		return &message, nil
	}
	if body.Len != size || size%64 != 0 {
		return nil, ErrFragments
	}
	*a = Assembly{message: message, size: size}
	return nil, nil
}
