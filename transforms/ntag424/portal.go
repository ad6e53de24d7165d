package ntag424

import (
	"context"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/wrap"
)

// maxMetaKeys bounds the decryptions for one URL. A fleet usually has one such key,
// since it cannot depend on the UID that it hides.
const maxMetaKeys = 1024

// A portal keeps the meta read keys in memory, and finds the tags by their UIDs.
//
// A record's secret is form | UID | meta read key | file read key. With the UID in it,
// tags that share their keys have different secrets. A record's state is the tag's memory.
type portal struct {
	ownMetaKey key

	mu       sync.RWMutex // guards metaKeys
	metaKeys map[key]cipher.Block
}

// NewPortal returns the portal half. New tags take their meta read key from
// masterKey, which has at least 16 bytes and serves nothing else.
func NewPortal(masterKey []byte) transforms.Portal {
	return &portal{ownMetaKey: key(masterKey), metaKeys: map[key]cipher.Block{}}
}

func (p *portal) Issue(order transforms.Order) (transforms.Credential, error) {
	form := slices.Index(formNames, order.Variant)
	if form < 0 {
		return transforms.Credential{}, errors.New("the variant of ntag424 is plain, file or nothing")
	}
	t := tag{form: byte(form)}
	if form != plainForm {
		t.metaKey = p.ownMetaKey
	}
	rand.Read(t.fileKey[:])
	rand.Read(t.last.uid[:])
	t.last.uid[0] = 0x04 // NXP's
	return transforms.Credential{Secret: t.fileKey[:], Memory: t.Memory()}, nil
}

const secretSize = 1 + uidSize + 2*keySize

func (*portal) Admit(c transforms.Credential) (transforms.Record, error) {
	t, err := tagOf(c)
	if err != nil {
		return transforms.Record{}, err
	}
	r := transforms.Record{
		Secret: slices.Concat([]byte{t.form}, t.last.uid[:], t.metaKey[:], t.fileKey[:]),
		Alias:  t.last.uid[:],
		State:  t.Memory(),
	}
	if t.fileKey == (key{}) || t.form != plainForm && t.metaKey == (key{}) {
		r.Warning = "A key of all zeros is the factory's, which everyone knows: anyone can clone or track such a tag."
	}
	return r, nil
}

func storedTag(r transforms.Record) (*tag, error) {
	t, err := parseMemory(r.State)
	if err != nil || len(r.Secret) != secretSize {
		return nil, transforms.ErrBadRecord
	}
	t.fileKey = key(r.Secret[secretSize-keySize:])
	return t, nil
}

func (*portal) Restore(r transforms.Record) (transforms.Credential, error) {
	t, err := storedTag(r)
	if err != nil {
		return transforms.Credential{}, err
	}
	return transforms.Credential{Secret: t.fileKey[:], Memory: t.Memory()}, nil
}

// Reset implements transforms.Resetter.
func (*portal) Reset(r transforms.Record) ([]byte, error) {
	t, err := storedTag(r)
	if err != nil {
		return nil, err
	}
	t.last.counter = 0
	return t.Memory(), nil
}

func (p *portal) Add(_ int64, r transforms.Record) error {
	if len(r.Secret) != secretSize {
		return transforms.ErrBadRecord
	}
	metaKey := key(r.Secret[1+uidSize:])
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.Secret[0] == plainForm || p.metaKeys[metaKey] != nil {
		return nil
	}
	if metaKey != p.ownMetaKey && p.foreignKeys() == maxMetaKeys {
		return fmt.Errorf("the tags would have more than %d different meta read keys", maxMetaKeys)
	}
	p.metaKeys[metaKey] = newCipher(metaKey)
	return nil
}

// foreignKeys counts the meta read keys other than the portal's own, for which there
// is always room. The caller holds mu.
func (p *portal) foreignKeys() int {
	if p.metaKeys[p.ownMetaKey] != nil {
		return len(p.metaKeys) - 1
	}
	return len(p.metaKeys)
}

func (*portal) Offer(*transforms.Exchange) ([]byte, error) { return nil, nil }

// readings returns the taps that a message decrypts to, under all meta read keys. There
// can be several, since one wrong key in 256 gives a block that looks right.
func (p *portal) readings(m message) []tap {
	if m.picc == nil {
		return []tap{m.plain}
	}
	p.mu.RLock()
	defer p.mu.RUnlock()
	var taps []tap
	for _, meta := range p.metaKeys {
		if t, ok := decryptTap(meta, m.picc); ok {
			taps = append(taps, t)
		}
	}
	return taps
}

func (p *portal) Solve(ctx context.Context, x *transforms.Exchange, i2t *hip.Packet) (transforms.Result, error) {
	m, ok := parseMessage(string(i2t.FT))
	if !ok {
		return transforms.Result{}, transforms.ErrBadParameter
	}
	for _, reading := range p.readings(m) {
		if result, err := check(ctx, x, m, reading); !errors.Is(err, transforms.ErrUnknownTag) {
			return result, err
		}
	}
	return transforms.Result{}, transforms.ErrUnknownTag
}

// check accepts a message if the tag that one reading of it names has made its MAC.
func check(ctx context.Context, x *transforms.Exchange, m message, reading tap) (transforms.Result, error) {
	var result transforms.Result
	tagID, record, err := x.Site.Find(ctx, name, reading.uid[:])
	if err != nil {
		return result, err
	}
	t, err := storedTag(record)
	switch {
	case err != nil:
		return result, err
	case !hmac.Equal(m.mac, reading.mac(t.fileKey, m.signed)):
		return result, errBadMAC
	case reading.counter <= t.last.counter:
		return result, transforms.ErrReplayed
	}
	t.last = reading
	result = transforms.Result{TagID: tagID, Update: &transforms.Update{Version: record.Version, State: t.Memory()}}
	if m.file != nil {
		result.Data = reading.crypt(t.fileKey, m.file, cipher.NewCBCDecrypter)
	}
	result.R2T, err = wrap.R2T(x, nil)
	return result, err
}
