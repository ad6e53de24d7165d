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
	"github.com/hip-portal/hip-portal/internal/portal"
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
	flags.StringVar(&d.KeyFile, "key-file", "",
		"`file` with the key that seals the secrets (default portal.key in the data folder)")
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

// open fails with storage.ErrNoData if there is no data.
func (d *data) open(ctx context.Context) (*portal.Data, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	existing := d.Config
	existing.MustExist = true
	return portal.Open(ctx, existing)
}

// openExisting also says what to do if there is no data.
func (d *data) openExisting(ctx context.Context) (*portal.Data, error) {
	db, err := d.open(ctx)
	if errors.Is(err, storage.ErrNoData) {
		err = fmt.Errorf("%w: say where it is with --data or --db, or begin with 'portal init'%s", err, serviceHint())
	}
	return db, err
}

// logWaits returns a context for opening the data, whose waits then go to a log.
func logWaits(ctx context.Context, log *zap.Logger) context.Context {
	warn := func(what string) { log.Warn("waiting for the database", zap.String("for", what)) }
	return admin.WithWaitNotice(ctx, warn)
}

// How long openOnceCreated waits, and how often it looks.
const (
	dataWait = time.Minute
	dataPoll = 250 * time.Millisecond
)

// openOnceCreated waits for data that is missing. It is for a process that creates no
// database, but may be started just before the portal that does.
func (d *data) openOnceCreated(ctx context.Context, log *zap.Logger) (*portal.Data, error) {
	deadline := time.Now().Add(dataWait)
	db, err := d.openExisting(ctx)
	if errors.Is(err, storage.ErrNoData) {
		log.Warn("waiting for a portal to create the database", zap.Duration("at_most", dataWait), zap.Error(err))
	}
	for errors.Is(err, storage.ErrNoData) && ctx.Err() == nil && time.Now().Before(deadline) {
		select {
		case <-ctx.Done():
		case <-time.After(dataPoll):
		}
		db, err = d.openExisting(ctx)
	}
	return db, err
}

// opensWithDefaultKeyFile reports whether a portal would start without --key-file.
func (d *data) opensWithDefaultKeyFile(ctx context.Context) bool {
	db, err := portal.Open(ctx, storage.Config{Dir: d.Dir, URL: d.URL, MustExist: true})
	if err != nil {
		return false
	}
	return db.Close() == nil
}

// openOrCreate calls created if there was no data before.
func (d *data) openOrCreate(ctx context.Context, created func()) (*portal.Data, error) {
	db, err := d.open(ctx)
	if !errors.Is(err, storage.ErrNoData) {
		return db, err
	}
	db, err = portal.Open(ctx, d.Config)
	if err == nil {
		created()
	}
	return db, err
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

// closeAfter closes the database, and returns the error of the work that has used it, if any.
func closeAfter(db *portal.Data, workErr error) error {
	return cmp.Or(workErr, db.Close())
}
