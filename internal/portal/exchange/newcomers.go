package exchange

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/storage"
)

// DefaultAutoEnrollLimit is the number of ordinary tags from which on none enrols itself.
const DefaultAutoEnrollLimit = 1_000_000

// maxNewcomers is the most tags in one enrolment.
const maxNewcomers = 1024

// newcomers enrols ordinary tags on first sight. An enrolment takes the database much longer than a
// read, so all that arrive during one share the next.
type newcomers struct {
	patterns  []epc.Pattern
	limit     int64
	transform string
	store     *storage.Store
	mirror    *mirror.Mirror
	waiting   chan newcomer

	// count is the least number of such tags that there can be. The mirror learns of them a moment late.
	// It belongs to run.
	count int64
}

type newcomer struct {
	epc  epc.EPC
	done chan error // has room for its one value
}

func newNewcomers(cfg Config, parts Parts) *newcomers {
	return &newcomers{
		patterns: cfg.AutoEnroll, limit: cmp.Or(cfg.AutoEnrollLimit, DefaultAutoEnrollLimit),
		transform: catalog.Ordinary().Name,
		store:     parts.Store, mirror: parts.Mirror, waiting: make(chan newcomer, maxNewcomers),
	}
}

// wants reports whether an unknown tag is to be enrolled.
func (n *newcomers) wants(transform string, e epc.EPC) bool {
	return transform == n.transform && slices.ContainsFunc(n.patterns, func(p epc.Pattern) bool { return p.Matches(e) })
}

// admitNewcomer enrols a tag, and returns it. If a revoked or protected tag has its identity in other
// bits, such as with another filter value or date, it returns that one instead, for the caller to refuse.
func (s *Server) admitNewcomer(ctx context.Context, e epc.EPC) (storage.Credential, error) {
	c, err := s.lookUp(ctx, func() (storage.Credential, error) { return s.newcomers.rival(ctx, e) })
	if !errors.Is(err, storage.ErrNotFound) {
		return c, err
	}
	if err := s.newcomers.enroll(ctx, e); err != nil {
		return storage.Credential{}, err
	}
	return s.byEPC(ctx, e)
}

// rival returns a tag with the same identity that is revoked or has another transform, or ErrNotFound.
func (n *newcomers) rival(ctx context.Context, e epc.EPC) (storage.Credential, error) {
	forms := e.Forms()
	identity, err := epc.ParseIdentity(cmp.Or(forms.DigitalLink, forms.URI)) // the first leaves the most bits open
	if err != nil {
		return storage.Credential{}, err
	}
	tags, err := n.store.TagsOf(ctx, identity)
	if err != nil {
		return storage.Credential{}, err
	}
	for _, tag := range tags {
		if revoked := !tag.RevokedAt.IsZero(); revoked || tag.Transform != n.transform {
			return storage.Credential{TagID: tag.ID, EPC: tag.EPC, Transform: tag.Transform, Revoked: revoked}, nil
		}
	}
	return storage.Credential{}, storage.ErrNotFound
}

// enroll returns nil once some tag has the EPC. That may be another's, which was stored meanwhile.
func (n *newcomers) enroll(ctx context.Context, e epc.EPC) error {
	tag := newcomer{e, make(chan error, 1)}
	select {
	case n.waiting <- tag:
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-tag.done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// run enrols until the context ends.
func (n *newcomers) run(ctx context.Context) {
	ctx = storage.WithActor(ctx, "first sight")
	for {
		var group []newcomer
		select {
		case <-ctx.Done():
			return
		case first := <-n.waiting:
			group = append(group, first)
		}
		for range len(n.waiting) {
			group = append(group, <-n.waiting)
		}
		n.count = max(n.count, n.mirror.CountOf(n.transform))
		room := int(min(max(n.limit-n.count, 0), int64(len(group))))
		err := n.add(ctx, group[:room])
		for _, tag := range group[:room] {
			tag.done <- err
		}
		for _, tag := range group[room:] {
			tag.done <- errEnrolmentLimit
		}
	}
}

// add stores the tags whose EPCs no tag has or has had, and passes over the others.
func (n *newcomers) add(ctx context.Context, group []newcomer) error {
	if len(group) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, solveTime)
	defer cancel()
	rows := func(yield func(storage.NewTag, error) bool) {
		for i, tag := range group {
			if !yield(storage.NewTag{Line: int64(i + 1), EPC: tag.epc, Transform: n.transform, Implied: true}, nil) {
				return
			}
		}
	}
	anyway := storage.ImportOptions{Confirm: func(storage.ImportResult) bool { return true }}
	result, err := n.store.Import(ctx, rows, anyway)
	if err == nil {
		n.count += result.Added
	}
	return err
}
