package store

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// fingerprintSize is how many bytes of a keyed hash are stored.
const fingerprintSize = 16

// A Keyring holds the database's data key and what is derived from it. A key file seals
// only the data key, in a row of its own.
type Keyring struct {
	fileKey []byte
	row     string // of the table keys, which fileKey opens
	dataKey []byte

	secrets  sealer
	aliasKey []byte
	stateKey []byte
}

func newKeyring(fileKey []byte, row string, dataKey []byte) *Keyring {
	k := &Keyring{fileKey: fileKey, row: row, dataKey: dataKey}
	k.secrets = newSealer(k.derive("secrets"))
	k.aliasKey = k.derive("aliases")
	k.stateKey = k.derive("states")
	return k
}

// Keys returns the keys that seal this database's secrets.
func (db *DB) Keys() *Keyring { return db.keys }

// Seal encrypts a secret, and appends the result to dst. The owner names the secret's
// kind and row, such as "gateway dock-1". Open needs the same owner, so a sealed value
// that is moved to another row does not open there.
func (k *Keyring) Seal(dst, secret, owner []byte) []byte { return k.secrets.seal(dst, secret, owner) }

// Open returns the secret that was sealed for this owner, or ErrDamaged.
func (k *Keyring) Open(sealed, owner []byte) ([]byte, error) { return k.secrets.open(sealed, owner) }

// SealState encrypts the state of the tag with this EPC.
func (k *Keyring) SealState(e epc.EPC, state []byte) []byte {
	return k.stateSealer(e).seal(nil, state, nil)
}

// OpenState returns the state that was sealed for this EPC, or ErrDamaged.
func (k *Keyring) OpenState(e epc.EPC, sealed []byte) ([]byte, error) {
	return k.stateSealer(e).open(sealed, nil)
}

// stateSealer has a key for each EPC. States are sealed with every read, and one
// key for all would pass the limit of random nonces within weeks.
func (k *Keyring) stateSealer(e epc.EPC) sealer { return newSealer(keyedHash(k.stateKey, e.Bytes())) }

// Fingerprinter returns a function that maps equal secrets to equal values,
// which tell nothing without the key. Each result overwrites the last.
func (k *Keyring) Fingerprinter() func(secret []byte) []byte {
	mac := hmac.New(sha256.New, k.derive("fingerprints"))
	sum := make([]byte, 0, sha256.Size)
	return func(secret []byte) []byte {
		mac.Reset()
		mac.Write(secret)
		return mac.Sum(sum)[:fingerprintSize]
	}
}

// HashAlias returns what is stored in place of a tag's alias. Without the key, that
// cannot be matched with what is heard on the air.
func (k *Keyring) HashAlias(transform string, alias []byte) []byte {
	return keyedHash(k.aliasKey, append([]byte(transform+" "), alias...))[:fingerprintSize]
}

// Derive returns a key for a purpose outside the database. It is never one of those that
// the keyring uses itself.
func (k *Keyring) Derive(purpose string) []byte { return k.derive("derived " + purpose) }

func (k *Keyring) derive(purpose string) []byte {
	key, err := hkdf.Expand(sha256.New, k.dataKey, purpose, keySize)
	if err != nil {
		panic(err) // only for a length that HKDF cannot give
	}
	return key
}

func keyedHash(key, message []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(message)
	return mac.Sum(nil)
}
