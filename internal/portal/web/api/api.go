// Package api is the portal's HTTP API.
package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/portal/web/tap"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	maxJSONBody = 16 << 10
	requestTime = 15 * time.Second
	// maxQueries and maxImports keep database connections free for commits.
	maxQueries  = 8
	maxImports  = 2
	maxStreams  = 256
	maxMessages = 256
)

// Parts are what the API works with.
type Parts struct {
	Fleet   admin.Fleet
	Mirror  *mirror.Mirror
	Portal  *exchange.Server
	Metrics prometheus.Gatherer
	Log     *zap.Logger
	Version string
	// URL is where clients reach this portal.
	URL string
	// Tap serves the public page that NTAG 424 tags point to.
	Tap bool
	// Stopping is closed when the server shuts down, and ends the streams.
	Stopping <-chan struct{}
}

type server struct {
	Parts
	store                               *storage.Store
	api                                 huma.API
	queries, imports, streams, messages slots
	drafts                              slots
}

// New returns the handler for all routes.
func New(parts Parts) http.Handler {
	config := huma.DefaultConfig("hip-portal", parts.Version)
	config.Info.Description = "Resolves the HITs of RFID tags to their EPCs, and manages tags and gateways."
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		securityScheme: {Type: "http", Scheme: "bearer", Description: "A token from `portal tokens create`."},
	}
	// No page that loads scripts from elsewhere, and no $schema in the answers.
	config.DocsPath, config.SchemasPath, config.CreateHooks = "", "", nil
	config.Transformers = append(config.Transformers, asException)
	config.RejectUnknownQueryParameters = true

	mux := http.NewServeMux()
	s := &server{
		Parts: parts, store: parts.Fleet.Store, api: humago.New(mux, config),
		queries: make(slots, maxQueries), imports: make(slots, maxImports), streams: make(slots, maxStreams), messages: make(slots, maxMessages),
		drafts: make(slots, maxDrafts),
	}
	s.api.UseMiddleware(s.authorize)
	s.addReadRoutes()
	s.addStreamRoute()
	s.addTagRoutes()
	s.addImportRoute()
	s.addGatewayRoutes()
	s.addDoorRoutes()
	s.addSessionRoute()
	s.addAuditRoute()
	s.addDeliveryRoutes()
	s.addNamedQueryRoutes()
	s.addSubscriptionRoutes()
	s.addHealthRoutes()
	s.addPlaceRoutes()
	s.addEPCISRoutes(mux)
	if parts.Tap {
		mux.Handle("GET /tap", tap.Handler(parts.Portal.Tap))
	}
	return s.withProblems(mux)
}

// A route is the part of a huma.Operation that differs between ours.
type route struct {
	method, path string
	role         storage.Role // empty for a public route
	id, summary  string
	status       int // of success, unless it is 200 or 204
}

func (r route) operation() huma.Operation {
	op := huma.Operation{
		Method: r.method, Path: r.path, OperationID: r.id, Summary: r.summary,
		DefaultStatus: r.status, MaxBodyBytes: maxJSONBody,
	}
	if r.role != "" {
		op.Security = []map[string][]string{{securityScheme: {string(r.role)}}}
	}
	return op
}

// query registers a route that uses the database for a moment.
func query[In, Out any](s *server, r route, handle func(context.Context, *In) (*Out, error)) {
	op := r.operation()
	if r.method == http.MethodGet {
		op.Middlewares = huma.Middlewares{s.draft}
	}
	huma.Register(s.api, op, func(ctx context.Context, in *In) (out *Out, err error) {
		err = s.withDatabase(ctx, func(ctx context.Context) error {
			out, err = handle(ctx, in)
			return err
		})
		return out, s.problem(r.id, err)
	})
}

func (s *server) withDatabase(ctx context.Context, use func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	select {
	case s.queries <- struct{}{}:
		defer s.queries.release()
		return use(ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// slots is a counting semaphore.
type slots chan struct{}

func (s slots) tryAcquire() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

func (s slots) release() { <-s }

// problem turns an error into an answer. The cause of a failure that is not the
// caller's goes to the log alone.
func (s *server) problem(operation string, err error) error {
	if _, isAnswer := errors.AsType[huma.StatusError](err); isAnswer || err == nil {
		return err
	}
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return huma.Error404NotFound(err.Error())
	case errors.Is(err, storage.ErrExists):
		return huma.Error409Conflict(err.Error())
	case errors.Is(err, storage.ErrInvalid):
		return huma.Error422UnprocessableEntity(err.Error())
	case !errors.Is(err, context.Canceled):
		s.Log.Error("an API request failed", zap.String("operation", operation), zap.Error(err))
	}
	return huma.Error503ServiceUnavailable("the database did not complete the request: try again, and see the portal's log")
}

func parseEPC(text string) (epc.Identity, error) {
	id, err := admin.ParseEPC(text)
	if err != nil {
		return id, huma.Error400BadRequest(err.Error())
	}
	return id, nil
}

func (s *server) findTag(ctx context.Context, text string) (storage.Tag, error) {
	id, err := parseEPC(text)
	if err != nil {
		return storage.Tag{}, err
	}
	return s.Fleet.Find(ctx, id)
}

// A body is an answer with nothing but a JSON body.
type body[T any] struct{ Body T }
