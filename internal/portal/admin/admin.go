// Package admin holds every operation that a person or a program can ask of a
// portal, with its limits, its defaults and its kinds of error.
//
// The command line (cmd/portal), the API (web/api) and the console (web/console)
// only translate. They parse with this package's Parse functions, call one
// operation, and word its result or its KindOf error in their own way.
//
// A new operation is a method of Service, in the file of its subject. A test fails
// until both the command line and the API offer it.
package admin

import (
	"context"

	"golang.org/x/sync/semaphore"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/alarms"
	"github.com/hip-portal/hip-portal/internal/store/authorities"
	"github.com/hip-portal/hip-portal/internal/store/cards"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/store/people"
	"github.com/hip-portal/hip-portal/internal/store/places"
	"github.com/hip-portal/hip-portal/internal/store/presence"
	"github.com/hip-portal/hip-portal/internal/store/queries"
	"github.com/hip-portal/hip-portal/internal/store/refusals"
	"github.com/hip-portal/hip-portal/internal/store/rules"
	"github.com/hip-portal/hip-portal/internal/store/unlocks"
	"github.com/hip-portal/hip-portal/storage"
)

// A Service runs operations on one database. It is safe for concurrent use.
type Service struct {
	store       *storage.Store
	alarms      alarms.Store
	authorities authorities.Store
	cards       cards.Store
	deliveries  deliveries.Store
	people      people.Store
	places      places.Store
	layout      *places.Cache
	presence    presence.Store
	queries     queries.Store
	refusals    refusals.Store
	rules       rules.Store
	unlocks     unlocks.Store
	halves      catalog.Halves

	limits         Limits
	turns, imports *semaphore.Weighted // at the database; see WithDatabase and Import
}

// New returns the service of a process that solves nothing, with the limits of the
// command line. The caller closes the store when it has finished with the service.
func New(s *storage.Store) *Service {
	return newService(s, issuingHalves(s), CommandLineLimits)
}

func newService(s *storage.Store, halves catalog.Halves, limits Limits) *Service {
	db := (*store.DB)(s)
	return &Service{
		store:       s,
		alarms:      alarms.New(db),
		authorities: authorities.New(db),
		cards:       cards.New(db),
		deliveries:  deliveries.New(db),
		people:      people.New(db),
		places:      places.New(db),
		layout:      places.NewCache(db),
		presence:    presence.New(db),
		queries:     queries.New(db),
		refusals:    refusals.New(db),
		rules:       rules.New(db),
		unlocks:     unlocks.New(db),
		halves:      halves,
		limits:      limits,
		turns:       semaphore.NewWeighted(limits.Queries),
		imports:     semaphore.NewWeighted(limits.Imports),
	}
}

// issuingHalves returns portal halves that can issue and check tags, but not solve them.
func issuingHalves(s *storage.Store) catalog.Halves {
	trusted := authorities.New((*store.DB)(s))
	return catalog.NewHalves(catalog.Host{
		Key:     s.DeriveKey,
		Trusted: func() ([][]byte, error) { return trusted.Certificates(context.Background()) },
	})
}
