package openbouncer

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/wrap"
)

type portal struct {
	scheduler *identitysolver.Scheduler

	mu    sync.RWMutex // guards the map, and not its tables
	doors map[transforms.DoorID]*identitysolver.CipherTable
}

// NewPortal returns the portal half, which scans on the scheduler's cores.
func NewPortal(scheduler *identitysolver.Scheduler) transforms.Portal {
	return &portal{scheduler: scheduler, doors: map[transforms.DoorID]*identitysolver.CipherTable{}}
}

func (*portal) Issue(order transforms.Order) (transforms.Credential, error) {
	if order.Variant != "" {
		return transforms.Credential{}, transforms.ErrNoVariants
	}
	c := transforms.Credential{Memory: newMemory()}
	for _, door := range order.Doors {
		key := make([]byte, keySize)
		rand.Read(key)
		c.Keys = append(c.Keys, transforms.DoorKey{Door: door, Key: key})
	}
	return c, check(c)
}

// Admit keeps nothing of the tag's memory, which only the tag needs.
func (*portal) Admit(c transforms.Credential) (r transforms.Record, err error) {
	if len(c.Keys) > 0 {
		r.Door = c.Keys[0].Door
		r.Secret = c.Keys[0].Key
	}
	return r, check(c)
}

func (*portal) Restore(r transforms.Record) (c transforms.Credential, err error) {
	if r.Door != 0 {
		c.Keys = []transforms.DoorKey{{Door: r.Door, Key: r.Secret}}
	}
	return c, nil
}

func (p *portal) Add(tagID int64, r transforms.Record) error {
	if r.Door == 0 {
		return nil
	}
	if len(r.Secret) != keySize {
		return transforms.ErrBadRecord
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.doors[r.Door] == nil {
		p.doors[r.Door] = new(identitysolver.CipherTable)
	}
	p.doors[r.Door].Add(tagID, [keySize]byte(r.Secret))
	return nil
}

// doorOf returns the door that I1-T named, if the gateway serves it.
func doorOf(x *transforms.Exchange) (door transforms.DoorID, limit time.Duration, err error) {
	if value, _ := x.AskedSuites.Find(suite); len(value) == 4 {
		door = transforms.DoorID(binary.BigEndian.Uint32(value))
	}
	if !door.Valid() {
		return 0, 0, transforms.ErrBadParameter
	}
	limit, err = x.Site.Door(door)
	return door, limit, err
}

func (*portal) Offer(x *transforms.Exchange) ([]byte, error) {
	door, _, err := doorOf(x)
	return doorBytes(door), err
}

func (p *portal) Solve(ctx context.Context, x *transforms.Exchange, i2t *hip.Packet) (transforms.Result, error) {
	door, limit, err := doorOf(x)
	if err != nil {
		return transforms.Result{}, err
	}
	if len(i2t.RT) != 2*saltSize || len(i2t.FT) != ftSize {
		return transforms.Result{}, transforms.ErrBadParameter
	}
	var want, mask block
	for i, at := range i2t.FT[:picks] {
		if at >= blockSize || mask[at] != 0 {
			return transforms.Result{}, errOffsets
		}
		want[at] = i2t.FT[picks+i]
		mask[at] = 0xFF
	}
	took := time.Duration(binary.BigEndian.Uint32(i2t.FT[2*picks:])) * time.Microsecond
	if took > limit {
		return transforms.Result{}, errTooSlow
	}
	tagID, err := p.find(ctx, x.Gateway, door, identitysolver.Fragment{
		Plain: wordsOf(plaintext(i2t.RT, challengeOf(x.R1[:]), door)),
		Want:  wordsOf(want),
		Mask:  wordsOf(mask),
	})
	if err != nil {
		return transforms.Result{}, err
	}
	r2t, err := wrap.R2T(x, nil)
	return transforms.Result{R2T: r2t, TagID: tagID, Door: door, Retries: i2t.FT[ftSize-1]}, err
}

// find scans a door's keys for the one that gives the picked bytes.
func (p *portal) find(
	ctx context.Context, gateway string, door transforms.DoorID, f identitysolver.Fragment,
) (tagID int64, err error) {
	p.mu.RLock()
	keys := p.doors[door]
	p.mu.RUnlock()
	if keys == nil {
		return 0, errNotAtDoor
	}
	tagID, err = keys.Solve(ctx, p.scheduler, gateway, f)
	if errors.Is(err, identitysolver.ErrNoMatch) {
		err = errNotAtDoor
	}
	return tagID, err
}
