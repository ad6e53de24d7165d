package srac

import (
	"context"
	"crypto/subtle"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/wrap"
)

// A portal holds nothing in memory: any portal may have changed a tag last.
type portal struct{ scheme }

// NewPortal returns the portal half of Transform.
func NewPortal() transforms.Portal { return portal{robust{}} }

// NewLegacyPortal returns the portal half of Legacy.
func NewLegacyPortal() transforms.Portal { return portal{legacy{}} }

func (p portal) Issue(order transforms.Order) (transforms.Credential, error) {
	if order.Variant != "" {
		return transforms.Credential{}, transforms.ErrNoVariants
	}
	return transforms.Credential{Secret: p.newSecret()}, nil
}

// Admit keeps the first ID as the secret, by which an import knows the tag
// however often it has changed since.
func (p portal) Admit(c transforms.Credential) (transforms.Record, error) {
	now, err := held(p.scheme, c)
	if err != nil {
		return transforms.Record{}, err
	}
	if c.FromEPC {
		first, _ := p.first(c)
		c.Secret = first.id
	}
	return transforms.Record{Secret: c.Secret, Alias: p.alias(now), State: state{current: now}.encode()}, nil
}

func (p portal) Restore(r transforms.Record) (transforms.Credential, error) {
	s, err := decodeState(p.scheme, r.State)
	return transforms.Credential{Secret: r.Secret, Memory: s.current.memory()}, err
}

func (portal) Add(int64, transforms.Record) error { return nil }

func (portal) Offer(*transforms.Exchange) ([]byte, error) { return nil, nil }

func (p portal) Solve(ctx context.Context, x *transforms.Exchange, i2t *hip.Packet) (transforms.Result, error) {
	alias, ok := p.shown(i2t.RT, i2t.FT)
	if !ok {
		return transforms.Result{}, transforms.ErrBadParameter
	}
	tagID, record, err := x.Site.Find(ctx, p.name(), alias)
	if err != nil {
		return transforms.Result{}, err
	}
	s, err := decodeState(p.scheme, record.State)
	if err != nil {
		return transforms.Result{}, err
	}
	proves := func(i identity) bool { return subtle.ConstantTimeCompare(p.prove(i, x.R1[:]), i2t.FT) == 1 }
	update := &transforms.Update{Version: record.Version}
	switch {
	case proves(s.current):
		c := p.draw()
		s = state{current: p.next(s.current, c), previous: s.current, rn: c.rn}
		update.State = s.encode()
		update.Alias = p.alias(s.current)
	case len(s.rn) == 0 || !proves(s.previous):
		return transforms.Result{}, transforms.ErrBadProof
	}
	r2t, err := wrap.R2T(x, p.reply(s.previous, change{s.current.hash, s.rn}, i2t.RT))
	return transforms.Result{R2T: r2t, TagID: tagID, Update: update}, err
}
