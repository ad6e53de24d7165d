package store

import (
	"crypto/hmac"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// A key file is one line: keyFilePrefix, then keySize bytes in hex.
const (
	keyFilePrefix  = "hip-portal-key-1:"
	keySize        = 32
	maxKeyFileSize = 4096
)

func newKey() []byte {
	key := make([]byte, keySize)
	rand.Read(key)
	return key
}

func readKeyFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxKeyFileSize))
	if err != nil {
		return nil, err
	}
	key, ok := parseKeyFile(string(text))
	if !ok {
		return nil, fmt.Errorf("%s is not a portal's key file: that is one line, %s and %d hex digits",
			path, keyFilePrefix, 2*keySize)
	}
	return key, nil
}

func parseKeyFile(text string) (key []byte, ok bool) {
	digits, hasPrefix := strings.CutPrefix(strings.TrimSpace(text), keyFilePrefix)
	key, err := hex.DecodeString(digits)
	return key, hasPrefix && err == nil && len(key) == keySize
}

// writeKeyFile makes a key file where there is none. It is on disk when this
// returns, because the database will be useless without it.
func writeKeyFile(path string, key []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(f, "%s%x\n", keyFilePrefix, key)
	err = errors.Join(err, f.Sync(), f.Close(), syncFolder(filepath.Dir(path)))
	if err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// placeKeyFile writes a key file, unless one with the same key is there already.
func placeKeyFile(path string, key []byte) error {
	there, err := readKeyFile(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return writeKeyFile(path, key)
	case err == nil && !hmac.Equal(there, key):
		return ofKind(ErrKeyFileInTheWay, fmt.Errorf("%s %w and holds another key", path, ErrExists))
	}
	return err
}

// syncFolder makes the names in a folder durable. Windows cannot do that, and need not.
func syncFolder(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return f.Sync()
}
