package portal

import (
	"context"
	"fmt"
	"net/http"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/portal/shard"
	"github.com/hip-portal/hip-portal/internal/portal/web"
)

// scatter returns the scan that solvers do, or nil if the portal does its own.
func (c Config) scatter() func(context.Context, string, identitysolver.Equation) (identitysolver.Candidate, error) {
	if c.Shards == nil {
		return nil
	}
	return func(ctx context.Context, gateway string, eq identitysolver.Equation) (identitysolver.Candidate, error) {
		return c.Shards.Solve(ctx, c.Timing, gateway, eq)
	}
}

// runSolver runs a solver until the context ends. With an address, it also serves
// its health and metrics.
func runSolver(ctx context.Context, solver *shard.Solver, cfg HTTPConfig, log *zap.Logger) error {
	servers, ctx := errgroup.WithContext(ctx)
	if cfg.Address != "" {
		web, err := listenHTTP(ctx, cfg, log)
		if err != nil {
			return err
		}
		web.server.Handler = solverRoutes(solver)
		log.Info("listening", zap.String("http", web.url))
		servers.Go(func() error { return web.run(ctx) })
	}
	servers.Go(func() error { return solver.Run(ctx) })
	defer log.Info("stopped")
	return servers.Wait()
}

// solverRoutes serves a solver's health to anyone, and its metrics to the holders of a token.
func solverRoutes(solver *shard.Solver) http.Handler {
	metrics := newMetrics()
	solver.Register(metrics)
	exposition := promhttp.HandlerFor(metrics, promhttp.HandlerOpts{})

	ok := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintln(w, `{"status":"ok"}`)
	}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", ok)
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		if why := solver.NotReady(); why != nil {
			writeProblem(w, http.StatusServiceUnavailable, why.Error())
			return
		}
		ok(w, r)
	})
	routes.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		token := web.Bearer(r.Header.Get("Authorization"))
		if token == "" || !solver.KnowsToken(token) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			writeProblem(w, http.StatusUnauthorized,
				"send the header 'Authorization: Bearer TOKEN', with a token from 'portal tokens create'")
			return
		}
		exposition.ServeHTTP(w, r)
	})
	return routes
}
