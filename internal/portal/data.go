package portal

import (
	"context"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/capture"
	"github.com/hip-portal/hip-portal/internal/portal/shard"
	"github.com/hip-portal/hip-portal/storage"
)

// Data is an open database. The command line holds one, and so can run a portal, a solver
// or an operation on it without ever touching the store.
type Data struct{ store *storage.Store }

// Open opens a database, and creates it unless cfg.MustExist is set.
func Open(ctx context.Context, cfg storage.Config) (*Data, error) {
	store, err := storage.Open(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return &Data{store}, nil
}

// Close releases the database.
func (d *Data) Close() error { return d.store.Close() }

// Admin returns the operations on the database, with the limits of the command line.
func (d *Data) Admin() *admin.Service { return admin.New(d.store) }

// Serve runs a portal until the context ends. Unless bus is zero, it leaves scans to the
// solvers there.
func (d *Data) Serve(ctx context.Context, cfg Config, bus shard.NATS, log *zap.Logger) error {
	if bus != (shard.NATS{}) {
		shards, err := shard.NewClient(bus, d.store, log)
		if err != nil {
			return err
		}
		defer shards.Close()
		cfg.Shards = shards
	}
	p, err := Listen(ctx, d.store, cfg, log)
	if err != nil {
		return err
	}
	return p.Run(ctx)
}

// Solve runs the solver of one shard until the context ends. If web has an address, it
// also serves the solver's health and metrics.
func (d *Data) Solve(ctx context.Context, cfg shard.SolverConfig, web HTTPConfig, log *zap.Logger) error {
	solver, err := shard.NewSolver(ctx, cfg, d.store, log)
	if err != nil {
		return err
	}
	defer solver.Close()
	return runSolver(ctx, solver, web, log)
}

// CaptureSolver loads the tags, to identify those in a packet capture. It records no read.
func (d *Data) CaptureSolver(ctx context.Context) (*capture.Solver, error) {
	return capture.NewSolver(ctx, d.store)
}
