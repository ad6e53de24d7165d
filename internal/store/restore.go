package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// Restore fills a database that has never been used from a backup, all or nothing.
// If the backup has no key file, that of cfg must open it. The backup is only read.
func Restore(ctx context.Context, dir string, cfg Config) error {
	source, err := findBackup(dir, cfg.keyFile())
	if err != nil {
		return err
	}
	backup, err := openInPlace(ctx, source)
	if errors.Is(err, errMustWrite) {
		var scratch string
		scratch, err = os.MkdirTemp("", "hip-portal-restore-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(scratch)
		backup, err = openCopy(ctx, source, scratch)
	}
	if err != nil {
		return fmt.Errorf("open the backup %s: %w", dir, err)
	}
	err = backup.cloneTo(ctx, cfg, func(tx *Tx) error {
		return tx.Audit(ctx, "restore", fmt.Sprintf("the database, from %q", dir))
	})
	return errors.Join(err, backup.Close())
}

// findBackup checks that a folder has the files of a backup.
func findBackup(dir, otherKeyFile string) (Config, error) {
	info, err := os.Stat(dir)
	if err != nil {
		return Config{}, fmt.Errorf("find the backup: %w", err)
	}
	if !info.IsDir() {
		return Config{}, ofKind(ErrNotABackup, fmt.Errorf("%s is a file, and a backup is a folder", dir))
	}
	source := Config{Dir: dir}
	if isMissing(source.sqliteFile()) {
		return Config{}, ofKind(ErrNotABackup, fmt.Errorf("%s has no portal.db, so it is not a backup", dir))
	}
	if !isMissing(source.keyFile()) {
		return source, nil
	}
	if isMissing(otherKeyFile) {
		return Config{}, ofKind(ErrBackupWithoutKey,
			fmt.Errorf("%s has no key file, and %s is missing too", dir, otherKeyFile))
	}
	source.KeyFile = otherKeyFile
	return source, nil
}

// openInPlace opens a backup without writing to its folder, or returns errMustWrite.
func openInPlace(ctx context.Context, source Config) (*DB, error) {
	path := source.sqliteFile()
	if !isMissing(path+"-wal") && isMissing(path+"-shm") {
		return nil, errMustWrite // SQLite has to index the WAL before it can read it
	}
	e, err := readSQLite(ctx, path)
	if err != nil {
		return nil, err
	}
	db := &DB{engine: e}
	if err := db.unlockUnchanged(ctx, db, source); err != nil {
		err = errors.Join(err, e.close())
		return nil, whyUnreadable(path, err)
	}
	return db, nil
}

// whyUnreadable prefers the system's reason, such as a missing permission, to that of
// SQLite, which says only that it cannot open the file.
func whyUnreadable(path string, sqliteErr error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	file.Close()
	return sqliteErr
}

// openCopy copies a backup's database into an empty folder, and opens it there.
func openCopy(ctx context.Context, source Config, folder string) (*DB, error) {
	for _, path := range []string{source.sqliteFile(), source.sqliteFile() + "-wal"} {
		if isMissing(path) {
			continue
		}
		if err := copyFile(path, filepath.Join(folder, filepath.Base(path))); err != nil {
			return nil, fmt.Errorf("make a working copy: %w", err)
		}
	}
	return Open(ctx, Config{Dir: folder, KeyFile: source.keyFile(), MustExist: true})
}

func copyFile(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
}
