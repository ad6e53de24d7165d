package ntag424

import (
	"context"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/transforms"
)

// The forms of URL.
const (
	encryptedForm = iota
	plainForm
	fileForm
)

var formNames = []string{"", "plain", "file"}

// A tag is the software tag, and all that the portal knows of a real one. Its
// memory is form | UID | counter (4) | meta read key, and its secret the file read key.
type tag struct {
	form             byte
	last             tap
	metaKey, fileKey key
}

const memorySize = 1 + uidSize + 4 + keySize

func (t *tag) Memory() []byte {
	counter := binary.BigEndian.AppendUint32(nil, t.last.counter)
	return slices.Concat([]byte{t.form}, t.last.uid[:], counter, t.metaKey[:])
}

func parseMemory(memory []byte) (*tag, error) {
	if len(memory) != memorySize || memory[0] > fileForm || memory[1+uidSize] != 0 {
		return nil, transforms.ErrBadMemory
	}
	return &tag{
		form:    memory[0],
		last:    tap{[uidSize]byte(memory[1:]), binary.BigEndian.Uint32(memory[1+uidSize:])},
		metaKey: key(memory[memorySize-keySize:]),
	}, nil
}

// tagOf reads a tag file's memory, or else the columns of a list.
func tagOf(c transforms.Credential) (t *tag, err error) {
	if c.Memory != nil {
		t, err = parseMemory(c.Memory)
	} else {
		t, err = parseColumns(c.Columns)
	}
	if err != nil {
		return nil, err
	}
	if c.FromEPC || len(c.Secret) != keySize {
		return nil, errors.New("the secret is the tag's file read key, of 32 hex digits")
	}
	t.fileKey = key(c.Secret)
	return t, nil
}

func parseColumns(columns map[string]string) (*tag, error) {
	uid, err := hex.DecodeString(strings.NewReplacer(":", "", " ", "").Replace(columns["uid"]))
	if err != nil || len(uid) != uidSize {
		return nil, errors.New("the tag needs the column uid, of 14 hex digits")
	}
	t := &tag{form: plainForm, last: tap{uid: [uidSize]byte(uid)}}
	if text := columns["meta_key"]; text != "" {
		metaKey, err := hex.DecodeString(text)
		if err != nil || len(metaKey) != keySize {
			return nil, errors.New("meta_key has 32 hex digits, or is empty for a tag that mirrors its UID in clear")
		}
		t.form = encryptedForm
		t.metaKey = key(metaKey)
	}
	return t, nil
}

func newTag(c transforms.Credential) (transforms.Link, error) { return tagOf(c) }

// Transceive implements transforms.Link. Each reading gives a new URL.
func (t *tag) Transceive(_ context.Context, frame []byte) ([]byte, error) {
	if frame != nil || t.last.counter == maxCounter {
		return nil, nil
	}
	t.last.counter++
	padding := make([]byte, keySize)
	rand.Read(padding)
	picc := t.last.encrypt(newCipher(t.metaKey), padding)
	var query, signed string
	switch t.form {
	case encryptedForm:
		query = fmt.Sprintf("picc_data=%X&cmac=", picc)
	case plainForm:
		query = fmt.Sprintf("uid=%X&ctr=%06X&cmac=", t.last.uid, t.last.counter)
	case fileForm:
		signed = fmt.Sprintf("%X&cmac=", t.last.crypt(t.fileKey, []byte("a software tag. "), cipher.NewCBCEncrypter))
		query = fmt.Sprintf("picc_data=%X&enc=%s", picc, signed)
	}
	return fmt.Appendf(nil, "https://portal.example/tap?%s%X", query, t.last.mac(t.fileKey, signed)), nil
}
