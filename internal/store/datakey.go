package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
)

// dataKeyName names the first row of the table keys, and begins the names of the others.
// It is also the owner for which the data key is sealed in all of them.
const dataKeyName = "data"

// A sealedDataKey is a row of the table keys.
type sealedDataKey struct {
	row    string
	sealed []byte
}

func scanSealedDataKey(rows *sql.Rows) (k sealedDataKey, err error) {
	err = rows.Scan(&k.row, &k.sealed)
	return k, err
}

// unlockKeys opens the data key.
func (db *DB) unlockKeys(ctx context.Context, q Querier, keyFile string) error {
	stored, err := Collect(ctx, q, scanSealedDataKey, `SELECT name, sealed FROM keys`)
	if err != nil {
		return err
	}
	fileKey, err := readKeyFile(keyFile)
	if errors.Is(err, os.ErrNotExist) {
		return ofKind(ErrKeyFileMissing,
			fmt.Errorf("the key file %s is missing, and this database is sealed: restore the file", keyFile))
	}
	if err != nil {
		return err
	}
	for _, k := range stored {
		dataKey, err := newSealer(fileKey).open(k.sealed, []byte(dataKeyName))
		if err == nil {
			db.keys = newKeyring(fileKey, k.row, dataKey)
			return nil
		}
	}
	return ofKind(ErrWrongKeyFile,
		fmt.Errorf("the key file %s is not the one that sealed this database, or has been retired", keyFile))
}

// createDataKey gives a new database its data key. It creates the key file, unless that
// is there already.
func (db *DB) createDataKey(ctx context.Context, tx *Tx, keyFile string) error {
	fileKey, err := readKeyFile(keyFile)
	if errors.Is(err, os.ErrNotExist) {
		fileKey = newKey()
		err = writeKeyFile(keyFile, fileKey)
	}
	if err != nil {
		return fmt.Errorf("key file: %w", err)
	}
	db.keys = newKeyring(fileKey, dataKeyName, newKey())
	return db.storeDataKey(ctx, tx, dataKeyName, fileKey)
}

// storeDataKey adds the row by which a key file opens the database.
func (db *DB) storeDataKey(ctx context.Context, tx *Tx, row string, fileKey []byte) error {
	sealed := newSealer(fileKey).seal(nil, db.keys.dataKey, []byte(dataKeyName))
	return tx.Exec(ctx, `INSERT INTO keys (name, sealed) VALUES ($1, $2)`, row, sealed)
}
