package storage

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// ReaderMemory is how long a reader is listed after its gateway, although heard,
// has stopped mentioning it.
const ReaderMemory = 10 * time.Minute

// A Contact is the last word from a gateway or, if Reader is set, about one of its
// readers. The time is the portal's.
type Contact struct {
	Gateway, Reader string
	Fault           string // empty if the reader works
	Address         netip.Addr
	HeardAt         time.Time
}

// contactsAtOnce is how many rows one statement has. SQLite limits a statement's arguments.
const contactsAtOnce = 100

// SaveContacts stores contacts in place of older ones. No two may have the same gateway
// and reader.
func (s *Store) SaveContacts(ctx context.Context, contacts []Contact) error {
	contacts = slices.Clone(contacts)
	for i, c := range contacts {
		contacts[i].Reader, contacts[i].Fault = s.db().Storable(c.Reader), s.db().Storable(c.Fault)
	}
	// Portals that lock rows in one order cannot deadlock.
	byName := func(a, b Contact) int {
		return cmp.Or(cmp.Compare(a.Gateway, b.Gateway), cmp.Compare(a.Reader, b.Reader))
	}
	slices.SortFunc(contacts, byName)
	// Escapes can make two names the same, and a statement may change a row only once.
	contacts = slices.CompactFunc(contacts, func(a, b Contact) bool { return byName(a, b) == 0 })
	var statements []store.Statement
	for some := range slices.Chunk(contacts, contactsAtOnce) {
		statements = append(statements, upsertContacts(some))
	}
	// All portals write the same rows, so none may hold their locks while it could freeze.
	_, err := s.db().AtOnce(ctx, statements...)
	return err
}

func upsertContacts(contacts []Contact) store.Statement {
	var (
		rows []string
		args []any
	)
	for _, c := range contacts {
		n := len(args)
		rows = append(rows, fmt.Sprintf(`($%d, $%d, $%d, $%d, $%d)`, n+1, n+2, n+3, n+4, n+5))
		args = append(args, c.Gateway, c.Reader, c.Fault, c.Address.String(), c.HeardAt.UnixMilli())
	}
	return store.SQL(`INSERT INTO contacts (gateway, reader, fault, address, heard_at)
		VALUES `+strings.Join(rows, ", ")+` ON CONFLICT (gateway, reader) DO UPDATE
		SET fault = excluded.fault, address = excluded.address, heard_at = excluded.heard_at
		WHERE excluded.heard_at >= contacts.heard_at`, args...)
}

// addContacts fills in what has been heard of some gateways, given in the order of names.
func (s *Store) addContacts(ctx context.Context, gateways []Gateway) error {
	if len(gateways) == 0 {
		return nil
	}
	// A gateway's own contact has no reader, so it comes before those of its readers.
	const query = `SELECT gateway, reader, fault, address, heard_at FROM contacts
		WHERE gateway BETWEEN $1 AND $2 ORDER BY gateway, reader`
	contacts, err := store.Collect(ctx, s.db(), scanContact, query, gateways[0].Name, gateways[len(gateways)-1].Name)
	if err != nil {
		return err
	}
	byName := func(g Gateway, name string) int { return cmp.Compare(g.Name, name) }
	for _, c := range contacts {
		i, found := slices.BinarySearchFunc(gateways, c.Gateway, byName)
		if !found {
			continue
		}
		g := &gateways[i]
		if c.Reader == "" {
			g.Last = c
		} else if g.Last.HeardAt.Sub(c.HeardAt) < ReaderMemory {
			g.Readers = append(g.Readers, c)
		}
	}
	return nil
}

func scanContact(rows *sql.Rows) (c Contact, err error) {
	var address string
	err = rows.Scan(&c.Gateway, &c.Reader, &c.Fault, &address, store.Time(&c.HeardAt))
	c.Address, _ = netip.ParseAddr(address) // a contact without one keeps the zero address
	return c, err
}
