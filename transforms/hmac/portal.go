package hmac

import (
	"context"
	"errors"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/draft"
)

// A Scan finds the tag that solves an equation, and counts the work against a gateway's
// share of the cores. It returns identitysolver.ErrNoMatch only if no enrolled tag solves it.
type Scan func(ctx context.Context, gateway string, eq identitysolver.Equation) (identitysolver.Candidate, error)

type portal struct {
	add  func(tagID int64, secret []byte) error
	scan Scan
}

// NewPortal returns the portal half, which scans on the scheduler's cores.
func NewPortal(scheduler *identitysolver.Scheduler) transforms.Portal {
	table := new(identitysolver.Table)
	scan := func(ctx context.Context, gateway string, eq identitysolver.Equation) (identitysolver.Candidate, error) {
		return table.Solve(ctx, scheduler, gateway, eq)
	}
	return &portal{add: table.Add, scan: scan}
}

// NewRemotePortal returns a portal half that keeps no tags, and leaves its scans
// to others.
func NewRemotePortal(scan Scan) transforms.Portal {
	return &portal{add: func(int64, []byte) error { return nil }, scan: scan}
}

func (*portal) Issue(order transforms.Order) (transforms.Credential, error) {
	if order.Variant != "" {
		return transforms.Credential{}, transforms.ErrNoVariants
	}
	return transforms.Credential{Secret: draft.NewSecret()}, nil
}

func (*portal) Admit(c transforms.Credential) (transforms.Record, error) {
	if c.Memory != nil {
		return transforms.Record{}, transforms.ErrBadMemory
	}
	return transforms.Record{Secret: c.Secret}, identitysolver.CheckSecret(c.Secret)
}

func (*portal) Restore(r transforms.Record) (transforms.Credential, error) {
	return transforms.Credential{Secret: r.Secret}, nil
}

func (p *portal) Add(tagID int64, r transforms.Record) error { return p.add(tagID, r.Secret) }

func (*portal) Offer(*transforms.Exchange) ([]byte, error) { return nil, nil }

func (p *portal) Solve(ctx context.Context, x *transforms.Exchange, i2t *hip.Packet) (transforms.Result, error) {
	nonces, err := draft.Nonces(x, i2t, draft.MACSize)
	if err != nil {
		return transforms.Result{}, err
	}
	match, err := p.scan(ctx, x.Gateway, identitysolver.Equation{Key: nonces, FT: [draft.MACSize]byte(i2t.FT)})
	if errors.Is(err, identitysolver.ErrNoMatch) {
		err = transforms.ErrUnknownTag
	}
	if err != nil {
		return transforms.Result{}, err
	}
	_, authKey := draft.Prove(nonces, match.Secret)
	return draft.Accept(x, i2t, match.ID, authKey)
}
