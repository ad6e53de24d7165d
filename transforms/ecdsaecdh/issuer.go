package ecdsaecdh

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/bitio"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/pki"
)

// A policy says whether a tag demands the TTP, refuses it, or works either way.
type policy byte

const (
	eitherWay policy = iota
	needsTTP
	shunsTTP
)

var policyNames = []string{"", "+ttp", "+no-ttp"}

// A profile is the public part of a tag. The portal stores policy | TID | Cert_t.
// A tag's memory has the keys of the portal's authority and TTP after that.
type profile struct {
	policy         policy
	tid, field     []byte
	cert           *pki.Certificate
	authority, ttp []byte
}

func (p profile) encode() []byte {
	return slices.Concat([]byte{byte(p.policy)}, p.tid, p.field, p.authority, p.ttp)
}

func parseProfile(b []byte, withKeys bool) (p profile, err error) {
	r := bitio.NewReader(b)
	p.policy = policy(r.Uint(8))
	p.tid = r.Bytes(idSize)
	p.field = readCert(r)
	p.cert, err = pki.Parse(derOf(p.field))
	if err == nil && withKeys {
		p.authority = r.Bytes(p.cert.Curve.PointSize())
		p.ttp = r.Bytes(p.cert.Curve.PointSize())
	}
	if err != nil || !r.Done() || p.policy > shunsTTP {
		return profile{}, transforms.ErrBadMemory
	}
	return p, nil
}

// key returns the private key that belongs to the certificate.
func (p profile) key(scalar []byte) (pki.Key, error) {
	key, err := p.cert.Curve.NewKey(scalar)
	if err != nil || !bytes.Equal(key.Public(), p.cert.Public) {
		return nil, errors.New("the secret is not the private key of the tag's certificate")
	}
	return key, nil
}

func (p *portal) memory(pr profile, curve *pki.Curve) []byte {
	o := p.office(curve)
	pr.authority = o.Key.Public()
	pr.ttp = o.ttp.Public()
	return pr.encode()
}

// parseVariant reads a curve's name and then a policy's. Either may be left out.
func parseVariant(variant string) (*pki.Curve, policy, error) {
	curveName, _, _ := strings.Cut(variant, "+")
	number := 0
	if curveName != "" {
		number = slices.Index(CurveNames(), curveName)
	}
	rule := slices.Index(policyNames, variant[len(curveName):])
	if number < 0 || rule < 0 {
		return nil, 0, fmt.Errorf("the variant of %s is a curve (%s), and then +ttp, +no-ttp or nothing",
			name, strings.Join(CurveNames(), " or "))
	}
	return pki.Curves[number], policy(rule), nil
}

func (p *portal) Issue(order transforms.Order) (transforms.Credential, error) {
	curve, rule, err := parseVariant(order.Variant)
	if err != nil {
		return transforms.Credential{}, err
	}
	key, scalar := curve.Generate()
	tid := random(idSize)
	now := p.Now()
	der := p.office(curve).Issue(pki.RoleTag, fmt.Sprintf("%X", tid), key.Public(), now.Add(-day), now.Add(tagValidity))
	pr := profile{policy: rule, tid: tid, field: certField(certOfTag, der)}
	return transforms.Credential{Secret: scalar, Memory: p.memory(pr, curve)}, nil
}

// If only the tag has its private key, the record's secret is a stand-in of keylessSize
// bytes. That is a hash of the public part, so that an import notices another certificate.
const keylessSize = 1 + sha256.Size

func (p *portal) Admit(c transforms.Credential) (transforms.Record, error) {
	pr, err := profileOf(c)
	if err != nil {
		return transforms.Record{}, err
	}
	o := p.office(pr.cert.Curve)
	if pr.authority != nil && !bytes.Equal(pr.authority, o.Key.Public()) {
		return transforms.Record{}, transforms.ErrForeignMemory
	}
	pr.authority = nil
	pr.ttp = nil
	r := transforms.Record{Secret: c.Secret, Alias: pr.tid, State: pr.encode()}
	if c.FromEPC {
		r.Secret = append([]byte{0}, new(sha256.Sum256(r.State))[:]...)
	} else if _, err := pr.key(c.Secret); err != nil {
		return transforms.Record{}, err
	}
	return r, p.checkTag(pr.cert, o)
}

// profileOf reads a tag file's memory, or else a supplier's columns.
func profileOf(c transforms.Credential) (pr profile, err error) {
	if c.Memory != nil {
		return parseProfile(c.Memory, true)
	}
	pr.tid, err = hex.DecodeString(c.Columns["tid"])
	if err != nil || len(pr.tid) != idSize || c.Columns["certificate"] == "" {
		return pr, errors.New("the tag needs the columns tid (16 hex digits) and certificate " +
			"(base64, PEM or hex), or must be enrolled")
	}
	der := decodeCertificate([]byte(c.Columns["certificate"]))
	pr.field = certField(certOfTag, der)
	pr.cert, err = pki.Parse(der)
	return pr, err
}

func (p *portal) Restore(r transforms.Record) (transforms.Credential, error) {
	pr, err := parseProfile(r.State, false)
	if err != nil {
		return transforms.Credential{}, transforms.ErrBadRecord
	}
	if len(r.Secret) == keylessSize {
		r.Secret = nil
	}
	return transforms.Credential{Secret: r.Secret, Memory: p.memory(pr, pr.cert.Curve)}, nil
}
