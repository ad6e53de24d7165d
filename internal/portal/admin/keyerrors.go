package admin

import "github.com/hip-portal/hip-portal/internal/store"

// Failures of key files and backups that an operator can put right. Their messages name
// no flag or command, so a front end finds them with errors.Is and adds its own advice.
var (
	ErrKeyFileMissing   = store.ErrKeyFileMissing
	ErrWrongKeyFile     = store.ErrWrongKeyFile
	ErrKeyFileInTheWay  = store.ErrKeyFileInTheWay
	ErrTooManyKeyFiles  = store.ErrTooManyKeyFiles
	ErrNewerKeyFile     = store.ErrNewerKeyFile
	ErrKeyOrderUnknown  = store.ErrKeyOrderUnknown
	ErrNotABackup       = store.ErrNotABackup
	ErrBackupWithoutKey = store.ErrBackupWithoutKey
)
