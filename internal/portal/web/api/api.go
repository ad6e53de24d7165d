// Package api is the portal's HTTP API. Each route translates one operation of package
// admin, and is registered in the file of its subject.
package api

import (
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"golang.org/x/sync/semaphore"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// Parts are what the API works with.
type Parts struct {
	// Admin has admin.APILimits.
	Admin   *admin.Portal
	Metrics prometheus.Gatherer
	Log     *zap.Logger
	Version string
	// Tap, unless nil, serves the public page that phones open for a tag's URL.
	Tap http.Handler
	// Stopping is closed when the server shuts down, and ends the streams.
	Stopping <-chan struct{}
}

type server struct {
	Parts
	api    huma.API
	drafts *semaphore.Weighted
}

// New returns the handler for all routes.
func New(parts Parts) http.Handler {
	mux := http.NewServeMux()
	s := &server{
		Parts:  parts,
		api:    humago.New(mux, humaConfig(parts.Version)),
		drafts: semaphore.NewWeighted(parts.Admin.Limits().Queries),
	}
	s.api.UseMiddleware(s.authorize)
	s.addReadRoutes()
	s.addPresenceRoutes()
	s.addTapRoute()
	s.addTagRoutes()
	s.addEnrolmentRoute()
	s.addImportRoutes()
	s.addCardRoutes()
	s.addGatewayRoutes()
	s.addPlaceRoutes()
	s.addDoorRoutes()
	s.addUnlockRoute()
	s.addGrantRoutes()
	s.addRuleRoutes()
	s.addPeopleRoutes()
	s.addScheduleRoutes()
	s.addRefusalRoute()
	s.addAlarmRoutes()
	s.addTokenRoutes()
	s.addAuthorityRoutes()
	s.addSessionRoute()
	s.addAuditRoute()
	s.addDeliveryRoutes()
	s.addNamedQueryRoutes()
	s.addSubscriptionRoutes()
	s.addHealthRoutes()
	s.addEPCISRoutes(mux)
	if parts.Tap != nil {
		mux.Handle("GET /tap", parts.Tap)
		mux.Handle("GET /tap/", parts.Tap)
	}
	return s.withProblems(mux)
}

func humaConfig(version string) huma.Config {
	config := huma.DefaultConfig("hip-portal", version)
	config.Info.Description = "Resolves the HITs of RFID tags to their EPCs, and manages tags and gateways."
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		securityScheme: {Type: "http", Scheme: "bearer", Description: "A token from `portal tokens create`."},
	}
	// No page that loads scripts from elsewhere, and no $schema in the answers.
	config.DocsPath = ""
	config.SchemasPath = ""
	config.CreateHooks = nil
	config.Transformers = append(config.Transformers, asException)
	config.RejectUnknownQueryParameters = true
	return config
}
