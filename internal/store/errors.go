package store

import "errors"

// Errors that the caller's input causes. They come wrapped in a message that names it.
var (
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("already exists")
	ErrInvalid  = errors.New("invalid")
)

var (
	// ErrNoData is how Open refuses to create a database that must exist.
	ErrNoData = errors.New("there is no portal's data")
	// ErrDamaged means that a sealed value was altered, or moved to another row.
	ErrDamaged = errors.New("the sealed secret is damaged")
	// ErrUnconfirmed means that a commit was sent and not answered. The change may or
	// may not have been made.
	ErrUnconfirmed = errors.New("the database did not confirm the commit")
)

// Failures that an operator can put right. No message here names a flag or a command,
// since any program may show it. A program finds these with errors.Is, and adds its own.
var (
	ErrKeyFileMissing   = errors.New("the key file is missing")
	ErrWrongKeyFile     = errors.New("the key file does not open the database")
	ErrKeyFileInTheWay  = errors.New("another key file is where a restore would put the backup's")
	ErrTooManyKeyFiles  = errors.New("the database has no room for another key file")
	ErrNewerKeyFile     = errors.New("there is a newer key file than the one in use")
	ErrKeyOrderUnknown  = errors.New("the database does not record which key file is the newest")
	ErrNotABackup       = errors.New("the path is not a backup's folder")
	ErrBackupWithoutKey = errors.New("the backup has no key file")
)

// ofKind returns an error with the message of err, in which errors.Is also finds kind.
func ofKind(kind, err error) error { return kindedError{error: err, kind: kind} }

type kindedError struct {
	error
	kind error
}

func (e kindedError) Unwrap() []error { return []error{e.error, e.kind} }
