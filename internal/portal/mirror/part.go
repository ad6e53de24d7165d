package mirror

import (
	"context"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/storage"
)

// A part is the tags that a solver keeps.
type part struct {
	which storage.TagSelection
	table *identitysolver.Table
}

// NewPart is New for a solver, which keeps only the secrets of some tags.
func NewPart(ctx context.Context, store *storage.Store, which storage.TagSelection, table *identitysolver.Table, log *zap.Logger) (*Mirror, error) {
	m, err := New(ctx, store, nil, log)
	if err != nil {
		return nil, err
	}
	m.part = &part{which, table}
	return m, nil
}

// TagRevision is the value of Revisions.Tags up to which the tags are in memory.
func (m *Mirror) TagRevision() int64 { return m.revision.Load() }

func (m *Mirror) selection() storage.TagSelection {
	if m.part != nil {
		return m.part.which
	}
	for _, half := range m.halves {
		if half.Remote {
			return storage.TagSelection{Except: half.Name}
		}
	}
	return storage.TagSelection{}
}
