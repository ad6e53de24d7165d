package storage

import (
	"context"
	"database/sql"
	"fmt"
)

// A Place is a gateway's EPCIS settings.
type Place struct {
	ReadPoint, BizLocation, BizStep, Disposition, TimeZone string
}

// SetPlace replaces an active gateway's place, for the reads that commit later.
func (s *Store) SetPlace(ctx context.Context, gateway string, p Place) error {
	if err := checkName("gateway", gateway); err != nil {
		return err
	}
	return s.write(ctx, func(t tx) error {
		// With this lock held, the place stays as it is read here.
		if _, err := t.advance(ctx, readCounter, 0); err != nil {
			return err
		}
		old, err := presentPlace(ctx, t, gateway)
		if err != nil {
			return err
		}
		if err := t.setPlace(ctx, gateway, p); err != nil {
			return err
		}
		if p == old {
			return errUnchanged
		}
		return t.audit(ctx, "set place", gateway+p.changesFrom(old))
	})
}

// changesFrom lists for the audit trail what differs, with a comma before each item.
// It leaves out the two URIs, since each can be the EPC of a tag that marks the place.
func (p Place) changesFrom(old Place) (text string) {
	for _, field := range []struct {
		name, was, is string
		canBeEPC      bool
	}{
		{"read point", old.ReadPoint, p.ReadPoint, true},
		{"business location", old.BizLocation, p.BizLocation, true},
		{"business step", old.BizStep, p.BizStep, false},
		{"disposition", old.Disposition, p.Disposition, false},
		{"time zone", old.TimeZone, p.TimeZone, false},
	} {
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

func (t tx) setPlace(ctx context.Context, gateway string, p Place) error {
	// The counter's lock puts every read either before or after the change.
	last, err := t.advance(ctx, readCounter, 0)
	if err != nil {
		return err
	}
	found, err := t.changed(ctx, `
		INSERT INTO places SELECT name, $2, $3, $4, $5, $6, $7 FROM gateways WHERE name = $1 AND revoked_at IS NULL
		ON CONFLICT (gateway, after_read) DO UPDATE
		SET read_point = $3, biz_location = $4, biz_step = $5, disposition = $6, time_zone = $7`,
		gateway, last, p.ReadPoint, p.BizLocation, p.BizStep, p.Disposition, p.TimeZone)
	if err == nil && !found {
		err = fmt.Errorf("gateway %q %w, or revoked", gateway, ErrNotFound)
	}
	return err
}

func scanPlace(rows *sql.Rows) (p Place, err error) {
	err = rows.Scan(&p.ReadPoint, &p.BizLocation, &p.BizStep, &p.Disposition, &p.TimeZone)
	return p, err
}

const placeColumns = `read_point, biz_location, biz_step, disposition, time_zone`

// Place returns a gateway's present place, which is zero if it has none.
func (s *Store) Place(ctx context.Context, gateway string) (Place, error) {
	if err := checkName("gateway", gateway); err != nil {
		return Place{}, err
	}
	return presentPlace(ctx, s.db, gateway)
}

func presentPlace(ctx context.Context, q querier, gateway string) (Place, error) {
	places, err := collect(ctx, q, scanPlace,
		`SELECT `+placeColumns+` FROM places WHERE gateway = $1 ORDER BY after_read DESC LIMIT 1`, gateway)
	return append(places, Place{})[0], err
}

// Places returns the gateways that have, or had, each place.
func (s *Store) Places(ctx context.Context) (map[Place][]string, error) {
	gateways := map[Place][]string{}
	return gateways, each(ctx, s.db, func(rows *sql.Rows) error {
		var (
			p       Place
			gateway string
		)
		err := rows.Scan(&gateway, &p.ReadPoint, &p.BizLocation, &p.BizStep, &p.Disposition, &p.TimeZone)
		gateways[p] = append(gateways[p], gateway)
		return err
	}, `SELECT DISTINCT gateway, `+placeColumns+` FROM places`)
}
