package storage

import (
	"context"
	"database/sql"
	"fmt"
	"iter"
	"slices"
)

// A staging is a list that lies in the scratch table staged. Its rows move on to
// settled as the checks find them to be anything but new.
type staging struct {
	engine               engine
	lastLine             int64
	hasDoors, hasAliases bool
	transforms           []string
}

func (s *Store) stage(ctx context.Context, conn *sql.Conn, tags iter.Seq2[NewTag, error]) (l staging, err error) {
	s.dropScratch(ctx, conn)
	l.engine = s.engine
	for _, create := range []string{
		`CREATE TABLE temp.staged (line %s, epc BYTEA, transform TEXT, label TEXT, implied BOOLEAN,
			any_transform BOOLEAN, door BIGINT, secret BYTEA, detail BYTEA, fingerprint BYTEA,
			alias BYTEA, state BYTEA)`,
		`CREATE TABLE temp.settled (line %s, outcome TEXT, other BIGINT, epc BYTEA, label TEXT)`,
	} {
		create = s.engine.scratch(fmt.Sprintf(create, s.engine.lineColumn()))
		if _, err := conn.ExecContext(ctx, create); err != nil {
			return l, err
		}
	}
	columns := []string{
		"line", "epc", "transform", "label", "implied", "any_transform",
		"door", "secret", "detail", "fingerprint", "alias", "state",
	}
	staged := s.engine.scratch("temp.staged")
	err = s.engine.copy(ctx, conn, staged, columns, func(yield func([]any, error) bool) {
		encode := s.rowEncoder()
		for tag, err := range tags {
			if err == nil {
				err = l.note(tag)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			if !yield(encode(tag), nil) {
				return
			}
		}
	})
	if err != nil {
		return l, err
	}
	return l, s.engine.prepareScratch(ctx, conn, staged)
}

func (l *staging) note(tag NewTag) error {
	if tag.Line <= l.lastLine || tag.EPC.IsZero() {
		return fmt.Errorf("%w row: line %d is out of order or has no EPC", ErrInvalid, tag.Line)
	}
	l.lastLine, l.hasAliases = tag.Line, l.hasAliases || tag.Alias != nil
	if !slices.Contains(l.transforms, tag.Transform) {
		l.transforms = append(l.transforms, tag.Transform)
	}
	if tag.Door == 0 {
		return nil
	}
	l.hasDoors = true
	return checkDoorID(tag.Door)
}

// rowEncoder returns a function whose result is valid until its next call.
func (s *Store) rowEncoder() func(NewTag) []any {
	var (
		row           []any
		owner, sealed []byte
	)
	fingerprintOf := s.keys.fingerprinter()
	return func(tag NewTag) []any {
		var detail, fingerprint, alias, state any // NULL unless set
		if sealed = append(sealed, 0)[:0]; len(tag.Secret) > 0 {
			owner = appendTagOwner(owner[:0], tag.Transform, boundDetail(tag.Detail, tag.Door), tag.EPC)
			sealed, fingerprint = s.keys.secrets.seal(sealed, tag.Secret, owner), fingerprintOf(tag.Secret)
		}
		if tag.Detail != nil {
			detail = tag.Detail
		}
		if tag.Alias != nil {
			alias, state = s.keys.alias(tag.Transform, tag.Alias), s.keys.stateSealer(tag.EPC).seal(nil, tag.State, nil)
		}
		row = append(row[:0], tag.Line, tag.EPC.Bytes(), tag.Transform, tag.Label, tag.Implied, tag.TransformImplied,
			int64(tag.Door), sealed, detail, fingerprint, alias, state)
		return row
	}
}

// dropScratch ignores errors: a connection that fails here is closed, and its
// scratch tables go with it.
func (s *Store) dropScratch(ctx context.Context, conn *sql.Conn) {
	_, _ = conn.ExecContext(ctx, s.engine.scratch(`DROP TABLE IF EXISTS temp.staged`))
	_, _ = conn.ExecContext(ctx, s.engine.scratch(`DROP TABLE IF EXISTS temp.settled`))
}
