package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/storage"
)

// data holds the flags that say where the data is.
type data struct{ storage.Config }

// dataFlags adds them to cmd and its subcommands.
func dataFlags(cmd *cobra.Command) *data {
	d, flags := new(data), cmd.PersistentFlags()
	flags.StringVar(&d.Dir, "data", defaultDataDir(), "`folder` of the SQLite file and the key file")
	flags.StringVar(&d.URL, "db", "", "use PostgreSQL at this `URL` (postgres://…) instead of SQLite")
	flags.StringVar(&d.KeyFile, "key-file", "", "`file` with the key that seals the secrets (default portal.key in the data folder)")
	return d
}

// defaultDataDir does not depend on the working folder, so that commands run
// from different places see the same data.
func defaultDataDir() string {
	if base := os.Getenv("XDG_DATA_HOME"); base != "" {
		return filepath.Join(base, "hip-portal")
	}
	if home, err := os.UserHomeDir(); err == nil {
		return filepath.Join(home, ".local", "share", "hip-portal")
	}
	return ""
}

func (d *data) check() error {
	if d.Dir == "" && (d.URL == "" || d.KeyFile == "") {
		return cli.Usagef("name the data folder with --data")
	}
	return nil
}

// with opens the data for the length of a call. It creates nothing, so a mistyped
// --data is an error.
func (d *data) with(ctx context.Context, use func(admin.Fleet) error) error {
	store, err := d.openExisting(ctx)
	if err != nil {
		return err
	}
	return useAndClose(store, use)
}

// How long withOnceCreated waits, and how often it looks.
const (
	dataWait = time.Minute
	dataPoll = 250 * time.Millisecond
)

// withOnceCreated is with for a process that creates no database, but may be started
// just before the portal that does.
func (d *data) withOnceCreated(ctx context.Context, log *zap.Logger, use func(admin.Fleet) error) error {
	deadline := time.Now().Add(dataWait)
	store, err := d.openExisting(ctx)
	if errors.Is(err, storage.ErrNoData) {
		log.Warn("waiting for a portal to create the database", zap.Duration("at_most", dataWait), zap.Error(err))
	}
	for errors.Is(err, storage.ErrNoData) && ctx.Err() == nil && time.Now().Before(deadline) {
		select {
		case <-ctx.Done():
		case <-time.After(dataPoll):
		}
		store, err = d.openExisting(ctx)
	}
	if err != nil {
		return err
	}
	return useAndClose(store, use)
}

// withOrCreate is with for a command that adds something. It creates data that is
// missing, and says where.
func (d *data) withOrCreate(cmd *cobra.Command, use func(admin.Fleet) error) error {
	store, err := d.openOrCreate(cmd.Context(), func() { d.announce(cmd) })
	if err != nil {
		return err
	}
	return useAndClose(store, use)
}

// withOrEmpty is with for a dry run. Data that is missing is stood in for by an empty
// database, which is gone afterwards.
func (d *data) withOrEmpty(cmd *cobra.Command, use func(admin.Fleet) error) error {
	store, err := d.open(cmd.Context())
	if errors.Is(err, storage.ErrNoData) {
		cmd.PrintErrf("warning: %v, so the list is checked against an empty database%s\n", err, serviceHint())
		var scratch string
		if scratch, err = os.MkdirTemp("", "hip-portal-dry-run-"); err != nil {
			return err
		}
		defer os.RemoveAll(scratch)
		store, err = storage.Open(cmd.Context(), storage.Config{Dir: scratch})
	}
	if err != nil {
		return err
	}
	return useAndClose(store, use)
}

func (d *data) open(ctx context.Context) (*storage.Store, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	existing := d.Config
	existing.MustExist = true
	return storage.Open(ctx, existing)
}

// openExisting is open, with advice for data that is missing.
func (d *data) openExisting(ctx context.Context) (*storage.Store, error) {
	store, err := d.open(ctx)
	if errors.Is(err, storage.ErrNoData) {
		err = fmt.Errorf("%w: say where it is with --data or --db, or begin with 'portal init'%s", err, serviceHint())
	}
	return store, err
}

// openOrCreate calls created if there was no data before.
func (d *data) openOrCreate(ctx context.Context, created func()) (*storage.Store, error) {
	store, err := d.open(ctx)
	if !errors.Is(err, storage.ErrNoData) {
		return store, err
	}
	store, err = storage.Open(ctx, d.Config)
	if err == nil {
		created()
	}
	return store, err
}

// announce says where a database has been created.
func (d *data) announce(cmd *cobra.Command) {
	if d.URL != "" {
		keyFile := cmp.Or(d.KeyFile, filepath.Join(d.Dir, "portal.key"))
		cmd.PrintErrf("Created the portal's tables in %s. Their key file is %s.%s\n",
			d.Location(), keyFile, serviceHint())
		return
	}
	cmd.PrintErrf("Created a new database in %s.%s\n", d.Location(), serviceHint())
}

func useAndClose(store *storage.Store, use func(admin.Fleet) error) error {
	err := use(admin.New(store))
	if errors.Is(err, storage.ErrInvalid) {
		err = cli.Usage(err)
	}
	if closeErr := store.Close(); err == nil {
		err = closeErr
	}
	return err
}

// An action is a command's work, for one that needs only the data.
type action = func(cmd *cobra.Command, args []string, f admin.Fleet) error

// run makes a command's RunE of an action on data that exists.
func (d *data) run(act action) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		return d.with(cmd.Context(), func(f admin.Fleet) error { return act(cmd, args, f) })
	}
}

// runOrCreate is run for an action that adds something.
func (d *data) runOrCreate(act action) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		return d.withOrCreate(cmd, func(f admin.Fleet) error { return act(cmd, args, f) })
	}
}
