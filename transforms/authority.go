package transforms

import "time"

// Authorities describes the certificate authorities of a transform whose tags are
// certified by their suppliers.
type Authorities struct {
	// Curves names the curves that certificates may use, the default first.
	Curves []string
	// Parse reads the certificate of a supplier's authority, in PEM or DER.
	Parse func(certificate []byte) (Authority, error)
	// Own returns what a supplier must put in its tags so that they trust this portal:
	// the certificate of the portal's own authority on one of the Curves, and the
	// public key of its trusted third party. masterKey is the database's key for the
	// transform's name.
	Own func(masterKey []byte, curve string) (certificateDER, ttpKey []byte, err error)
}

// An Authority is the certificate with which a supplier signs those of its tags.
type Authority struct {
	DER      []byte
	Subject  string
	Curve    string
	NotAfter time.Time
}
