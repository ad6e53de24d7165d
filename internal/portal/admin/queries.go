package admin

import (
	"context"
	"unicode/utf8"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/store/queries"
)

// A NamedQuery is an EPCIS query that has been stored. It never changes.
type NamedQuery = queries.Query

// MaxQuery is the most bytes in the definition of a named query.
const MaxQuery = 16 << 10

// NamedQueries returns the named EPCIS queries in the order of their names.
func (s *Service) NamedQueries(ctx context.Context) ([]NamedQuery, error) {
	return s.queries.List(ctx)
}

// NamedQuery returns one named query.
func (s *Service) NamedQuery(ctx context.Context, name string) (NamedQuery, error) {
	return s.queries.Get(ctx, name)
}

// AddNamedQuery stores a query under a name that is free. The definition is a JSON object
// of the parameters of a SimpleEventQuery.
func (s *Service) AddNamedQuery(ctx context.Context, name string, definition []byte) error {
	if len(definition) > MaxQuery {
		return TooLarge.errorf("a query has at most %d bytes", MaxQuery)
	}
	if !utf8.Valid(definition) {
		return Malformed.errorf("a query must be in UTF-8")
	}
	if _, err := epcis.ParseQueryJSON(definition); err != nil {
		return Malformed.mark(err)
	}
	return s.queries.Add(ctx, NamedQuery{Name: name, Definition: string(definition)})
}

// DeleteNamedQuery deletes a query with its subscriptions.
func (s *Service) DeleteNamedQuery(ctx context.Context, name string) error {
	return s.queries.Delete(ctx, name)
}

// EventQuery returns a named query in the form that Events takes.
func (s *Service) EventQuery(ctx context.Context, name string) (epcis.Query, error) {
	stored, err := s.NamedQuery(ctx, name)
	if err != nil {
		return epcis.Query{}, err
	}
	return epcis.ParseQueryJSON([]byte(stored.Definition))
}
