package pki

import (
	"crypto/rand"
	"crypto/sha256"
	encoding "encoding/asn1"
	"fmt"
	"math/big"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// A Role is what a certificate is for.
type Role int

// The roles. They differ in their extended key usage, so that a tag which has been
// opened cannot pose as an interrogator.
const (
	RoleAuthority Role = iota
	RoleInterrogator
	RoleTag
)

// An Authority issues certificates on its own curve.
type Authority struct {
	Curve *Curve
	Key   Key
}

// Name returns the authority's name. It is made from the key, so that two
// databases' authorities differ.
func (a Authority) Name() string {
	return fmt.Sprintf("hip-portal authority %.6x", sha256.Sum256(a.Key.Public()))
}

// Issue returns a certificate in DER.
func (a Authority) Issue(role Role, name string, public []byte, notBefore, notAfter time.Time) []byte {
	serial := make([]byte, 12)
	rand.Read(serial)
	algorithm := sequence(oid(a.Curve.signatureOID))
	signed := build(sequence(
		element(tagVersion, integer([]byte{2})), integer(serial), algorithm,
		commonName(a.Name()), sequence(date(notBefore), date(notAfter)), commonName(name),
		sequence(sequence(oid(oidPublicKey), oid(a.Curve.OID)), bitString(public)),
		element(tagExtensions, sequence(extensions(role)...))))
	signature := a.Key.Sign(sha256.Sum256(signed))
	return build(sequence(raw(signed), algorithm,
		bitString(build(sequence(integer(signature[:a.Curve.Size]), integer(signature[a.Curve.Size:]))))))
}

func extensions(role Role) []part {
	yes := func(b *cryptobyte.Builder) { b.AddASN1Boolean(true) }
	critical := func(id encoding.ObjectIdentifier, value part) part {
		return sequence(oid(id), yes, element(asn1.OCTET_STRING, value))
	}
	// A key usage starts with its number of unused bits.
	certify := element(asn1.BIT_STRING, raw([]byte{2, 0x04}))
	sign := element(asn1.BIT_STRING, raw([]byte{7, 0x80}))
	usage := oidClientAuth
	switch role {
	case RoleAuthority:
		return []part{critical(oidBasicConstraints, sequence(yes)), critical(oidKeyUsage, certify)}
	case RoleInterrogator:
		usage = oidServerAuth
	}
	return []part{critical(oidKeyUsage, sign), critical(oidExtendedUsage, sequence(oid(usage)))}
}

// A part is a piece of DER.
type part = cryptobyte.BuilderContinuation

func build(p part) []byte {
	var b cryptobyte.Builder
	p(&b)
	return b.BytesOrPanic() // only a date past the year 9999 could fail
}

func element(tag asn1.Tag, parts ...part) part {
	return func(b *cryptobyte.Builder) {
		b.AddASN1(tag, func(b *cryptobyte.Builder) {
			for _, p := range parts {
				p(b)
			}
		})
	}
}

func sequence(parts ...part) part { return element(asn1.SEQUENCE, parts...) }
func raw(v []byte) part           { return func(b *cryptobyte.Builder) { b.AddBytes(v) } }
func bitString(v []byte) part     { return func(b *cryptobyte.Builder) { b.AddASN1BitString(v) } }

func oid(id encoding.ObjectIdentifier) part {
	return func(b *cryptobyte.Builder) { b.AddASN1ObjectIdentifier(id) }
}

func integer(v []byte) part {
	return func(b *cryptobyte.Builder) { b.AddASN1BigInt(new(big.Int).SetBytes(v)) }
}

func commonName(name string) part {
	return sequence(element(asn1.SET, sequence(oid(oidCommonName), element(asn1.UTF8String, raw([]byte(name))))))
}

// date follows RFC 5280, section 4.1.2.5.
func date(t time.Time) part {
	t = t.UTC()
	return func(b *cryptobyte.Builder) {
		if t.Year() < 2050 {
			b.AddASN1UTCTime(t)
		} else {
			b.AddASN1GeneralizedTime(t)
		}
	}
}
