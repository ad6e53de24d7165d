package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A Place is a gateway's EPCIS settings.
type Place struct {
	ReadPoint, BizLocation, BizStep, Disposition, TimeZone string
}

// SetPlace replaces an active gateway's place, for the reads that are recorded later.
func (s *Store) SetPlace(ctx context.Context, gateway string, p Place) error {
	if err := store.CheckName("gateway", gateway); err != nil {
		return err
	}
	return s.db().Write(ctx, func(tx *store.Tx) error {
		// With this lock held, the place stays as it is read here.
		if err := tx.LockAccess(ctx); err != nil {
			return err
		}
		lastRead, err := tx.HoldReads(ctx)
		if err != nil {
			return err
		}
		old, err := presentPlace(ctx, tx, gateway)
		if err != nil {
			return err
		}
		if err := setPlace(ctx, tx, gateway, p, lastRead); err != nil {
			return err
		}
		if p == old {
			return store.ErrUnchanged
		}
		return tx.Audit(ctx, "set place", gateway+p.changesFrom(old))
	})
}

// changesFrom lists for the audit trail what differs, with a comma before each item.
// It leaves out the two URIs, since each can be the EPC of a tag that marks the place.
func (p Place) changesFrom(old Place) (text string) {
	fields := []struct {
		name, was, is string
		canBeEPC      bool
	}{
		{"read point", old.ReadPoint, p.ReadPoint, true},
		{"business location", old.BizLocation, p.BizLocation, true},
		{"business step", old.BizStep, p.BizStep, false},
		{"disposition", old.Disposition, p.Disposition, false},
		{"time zone", old.TimeZone, p.TimeZone, false},
	}
	for _, field := range fields {
		switch {
		case field.is == field.was:
		case field.is == "":
			text += ", no " + field.name
		case field.canBeEPC:
			text += ", new " + field.name
		default:
			text += fmt.Sprintf(", %s %q", field.name, field.is)
		}
	}
	return text
}

// setPlace gives an active gateway a place for the reads after lastRead. The caller has
// that ID from HoldReads, so no event is ever shown with one place and later with another.
func setPlace(ctx context.Context, tx *store.Tx, gateway string, p Place, lastRead int64) error {
	const upsert = `
		INSERT INTO places SELECT name, $2, $3, $4, $5, $6, $7 FROM gateways WHERE name = $1 AND revoked_at IS NULL
		ON CONFLICT (gateway, after_read) DO UPDATE
		SET read_point = $3, biz_location = $4, biz_step = $5, disposition = $6, time_zone = $7`
	unknown := fmt.Errorf("gateway %q %w", gateway, errNoActiveGateway)
	return tx.MustAffect(ctx, unknown, upsert,
		gateway, lastRead, p.ReadPoint, p.BizLocation, p.BizStep, p.Disposition, p.TimeZone)
}

func scanPlace(rows *sql.Rows) (p Place, err error) {
	err = rows.Scan(&p.ReadPoint, &p.BizLocation, &p.BizStep, &p.Disposition, &p.TimeZone)
	return p, err
}

const placeColumns = `read_point, biz_location, biz_step, disposition, time_zone`

// Place returns a gateway's present place, which is zero if it has none.
func (s *Store) Place(ctx context.Context, gateway string) (Place, error) {
	if err := store.CheckName("gateway", gateway); err != nil {
		return Place{}, err
	}
	return presentPlace(ctx, s.db(), gateway)
}

func presentPlace(ctx context.Context, q store.Querier, gateway string) (Place, error) {
	const query = `SELECT ` + placeColumns + ` FROM places WHERE gateway = $1 ORDER BY after_read DESC LIMIT 1`
	p, err := store.First(ctx, q, scanPlace, query, gateway)
	if errors.Is(err, ErrNotFound) {
		return Place{}, nil
	}
	return p, err
}

// Places returns the gateways that have, or had, each place.
func (s *Store) Places(ctx context.Context) (map[Place][]string, error) {
	gateways := map[Place][]string{}
	addRow := func(rows *sql.Rows) error {
		var (
			p       Place
			gateway string
		)
		err := rows.Scan(&gateway, &p.ReadPoint, &p.BizLocation, &p.BizStep, &p.Disposition, &p.TimeZone)
		gateways[p] = append(gateways[p], gateway)
		return err
	}
	err := store.Each(ctx, s.db(), addRow, `SELECT DISTINCT gateway, `+placeColumns+` FROM places`)
	return gateways, err
}
