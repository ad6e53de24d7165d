package pki

import (
	"crypto/sha256"
	encoding "encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// MaxSize is the largest certificate, in bytes. A tag's and the interrogator's
// must fit into one packet together.
const MaxSize = 1280

var (
	oidPublicKey        = encoding.ObjectIdentifier{1, 2, 840, 10045, 2, 1}
	oidCommonName       = encoding.ObjectIdentifier{2, 5, 4, 3}
	oidKeyUsage         = encoding.ObjectIdentifier{2, 5, 29, 15}
	oidBasicConstraints = encoding.ObjectIdentifier{2, 5, 29, 19}
	oidExtendedUsage    = encoding.ObjectIdentifier{2, 5, 29, 37}
	oidServerAuth       = encoding.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 1}
	oidClientAuth       = encoding.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 2}

	tagVersion    = asn1.Tag(0).Constructed().ContextSpecific()
	tagExtensions = asn1.Tag(3).Constructed().ContextSpecific()

	errSyntax    = errors.New("it is not a single X.509 certificate")
	errAlgorithm = errors.New("the certificate's key and signature must be ECDSA with SHA-256, " +
		"on P-256 or the standard's 192-bit curve")
)

// A Certificate points into the bytes that it was parsed from.
type Certificate struct {
	Issuer, Subject     []byte // in DER
	NotBefore, NotAfter time.Time
	Curve               *Curve
	Public              []byte
	// IsAuthority and IsInterrogator are what its extensions allow.
	IsAuthority, IsInterrogator bool

	signed, signature []byte
	signerCurve       *Curve
}

// Parse reads a certificate, and checks that its key is on its curve.
func Parse(der []byte) (*Certificate, error) {
	if len(der) > MaxSize {
		return nil, fmt.Errorf("the certificate has %d bytes, and the limit is %d", len(der), MaxSize)
	}
	var (
		c                        Certificate
		whole, signed, algorithm cryptobyte.String
		signature                []byte
	)
	in := cryptobyte.String(der)
	if !in.ReadASN1(&whole, asn1.SEQUENCE) || !in.Empty() || !whole.ReadASN1Element(&signed, asn1.SEQUENCE) ||
		!whole.ReadASN1(&algorithm, asn1.SEQUENCE) || !whole.ReadASN1BitStringAsBytes(&signature) || !whole.Empty() {
		return nil, errSyntax
	}
	c.signed = signed
	if err := c.parseSigned(signed, algorithm); err != nil {
		return nil, err
	}
	c.signerCurve = readCurve(&algorithm, func(c *Curve) encoding.ObjectIdentifier { return c.signatureOID })
	if c.signerCurve == nil {
		return nil, errAlgorithm
	}
	c.signature = rawSignature(signature, c.signerCurve.Size)
	if c.signature == nil {
		return nil, errSyntax
	}
	return &c, nil
}

func (c *Certificate) parseSigned(in, outerAlgorithm cryptobyte.String) error {
	var algorithm, issuer, validity, subject, keyInfo, keyType, extensions cryptobyte.String
	var keyOID encoding.ObjectIdentifier
	ok := in.ReadASN1(&in, asn1.SEQUENCE) && in.SkipOptionalASN1(tagVersion) && in.SkipASN1(asn1.INTEGER) &&
		in.ReadASN1(&algorithm, asn1.SEQUENCE) && slices.Equal(algorithm, outerAlgorithm) &&
		in.ReadASN1Element(&issuer, asn1.SEQUENCE) &&
		in.ReadASN1(&validity, asn1.SEQUENCE) &&
		readTime(&validity, &c.NotBefore) && readTime(&validity, &c.NotAfter) &&
		in.ReadASN1Element(&subject, asn1.SEQUENCE) &&
		in.ReadASN1(&keyInfo, asn1.SEQUENCE) && keyInfo.ReadASN1(&keyType, asn1.SEQUENCE) &&
		keyType.ReadASN1ObjectIdentifier(&keyOID) && keyInfo.ReadASN1BitStringAsBytes(&c.Public) &&
		in.ReadOptionalASN1(&extensions, nil, tagExtensions) && in.Empty() &&
		(extensions.Empty() || extensions.ReadASN1(&extensions, asn1.SEQUENCE))
	if !ok {
		return errSyntax
	}
	c.Issuer = issuer
	c.Subject = subject
	c.Curve = readCurve(&keyType, func(c *Curve) encoding.ObjectIdentifier { return c.OID })
	if c.Curve == nil || !keyOID.Equal(oidPublicKey) {
		return errAlgorithm
	}
	if !c.Curve.Valid(c.Public) {
		return errors.New("the certificate's key is not a point of its curve")
	}
	return c.parseExtensions(extensions)
}

func (c *Certificate) parseExtensions(in cryptobyte.String) error {
	maySign, mayCertify := true, true
	for !in.Empty() {
		var (
			extension, value cryptobyte.String
			id               encoding.ObjectIdentifier
			critical         bool
		)
		ok := in.ReadASN1(&extension, asn1.SEQUENCE) && extension.ReadASN1ObjectIdentifier(&id) &&
			readFlag(&extension, &critical) && extension.ReadASN1(&value, asn1.OCTET_STRING)
		switch {
		case !ok:
		case id.Equal(oidBasicConstraints):
			ok = value.ReadASN1(&value, asn1.SEQUENCE) && readFlag(&value, &c.IsAuthority)
		case id.Equal(oidKeyUsage):
			var usage encoding.BitString
			ok = value.ReadASN1BitString(&usage)
			maySign = usage.At(0) == 1
			mayCertify = usage.At(5) == 1
		case id.Equal(oidExtendedUsage):
			ok = value.ReadASN1(&value, asn1.SEQUENCE)
			for ok && !value.Empty() {
				ok = value.ReadASN1ObjectIdentifier(&id)
				c.IsInterrogator = c.IsInterrogator || id.Equal(oidServerAuth)
			}
		case critical:
			return fmt.Errorf("the certificate has the critical extension %v, which is not supported", id)
		}
		if !ok {
			return errSyntax
		}
	}
	c.IsAuthority = c.IsAuthority && mayCertify
	if !c.IsAuthority && !maySign {
		return errors.New("the certificate's key usage allows no signatures")
	}
	return nil
}

// readFlag reads a boolean that DER leaves out if it is false.
func readFlag(in *cryptobyte.String, flag *bool) bool {
	return !in.PeekASN1Tag(asn1.BOOLEAN) || in.ReadASN1Boolean(flag)
}

func readTime(in *cryptobyte.String, t *time.Time) bool {
	if in.PeekASN1Tag(asn1.UTCTime) {
		return in.ReadASN1UTCTime(t)
	}
	return in.ReadASN1GeneralizedTime(t)
}

func readCurve(in *cryptobyte.String, oidOf func(*Curve) encoding.ObjectIdentifier) *Curve {
	var id encoding.ObjectIdentifier
	if in.ReadASN1ObjectIdentifier(&id) {
		for _, c := range Curves {
			if id.Equal(oidOf(c)) {
				return c
			}
		}
	}
	return nil
}

// rawSignature turns DER into r | s, or returns nil.
func rawSignature(in cryptobyte.String, size int) []byte {
	var pair cryptobyte.String
	if !in.ReadASN1(&pair, asn1.SEQUENCE) || !in.Empty() {
		return nil
	}
	raw := make([]byte, 2*size)
	for half := range slices.Chunk(raw, size) {
		var n big.Int
		if !pair.ReadASN1Integer(&n) || n.Sign() <= 0 || n.BitLen() > 8*size {
			return nil
		}
		n.FillBytes(half)
	}
	if !pair.Empty() {
		return nil
	}
	return raw
}

// SignedBy reports whether the holder of a public key has issued c.
func (c *Certificate) SignedBy(curve *Curve, public []byte) bool {
	return c.signerCurve == curve && curve.Verify(public, sha256.Sum256(c.signed), c.signature)
}

// ValidAt checks the dates.
func (c *Certificate) ValidAt(t time.Time) bool {
	return !t.Before(c.NotBefore) && !t.After(c.NotAfter)
}
