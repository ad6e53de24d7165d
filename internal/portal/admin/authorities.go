package admin

import (
	"cmp"
	"context"
	"encoding/pem"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/transforms"
)

// MaxCertificate is the most bytes in an authority's certificate, as PEM or DER.
const MaxCertificate = 16 << 10

const authorityCursor cursor = "authority %q"

// An Authority is a supplier whose tags' certificates are trusted.
type Authority struct {
	Name string
	transforms.Authority
}

// Certified returns the transform whose tags are certified by authorities.
func Certified() transforms.Transform {
	transform, _ := catalog.First(func(t transforms.Transform) bool { return t.Authorities != nil })
	return transform
}

// ParseAuthority reads the certificate of an authority.
func ParseAuthority(certificate []byte) (transforms.Authority, error) {
	if len(certificate) > MaxCertificate {
		return transforms.Authority{}, TooLarge.errorf("a certificate's file has at most %d bytes", MaxCertificate)
	}
	authority, err := Certified().Authorities.Parse(certificate)
	return authority, BadFile.mark(err)
}

// Authorities lists the suppliers' authorities in the order of their names.
func (s *Service) Authorities(ctx context.Context, p Paging) (Page[Authority], error) {
	stored, err := s.authorities.List(ctx)
	if err != nil {
		return Page[Authority]{}, err
	}
	all := make([]Authority, len(stored))
	for i, a := range stored {
		// One that no longer parses is listed by its name alone, so that it can be distrusted.
		parsed, _ := ParseAuthority(a.Certificate)
		all[i] = Authority{a.Name, parsed}
	}
	return pageByName(s.limits, p, authorityCursor, all, func(a Authority) string { return a.Name })
}

// TrustAuthority lets the portal accept the tags that an authority has certified.
func (s *Service) TrustAuthority(ctx context.Context, a Authority) error {
	return s.authorities.Trust(ctx, a.Name, a.DER)
}

// DistrustAuthority undoes TrustAuthority. The authority's tags stay enrolled, and are refused.
func (s *Service) DistrustAuthority(ctx context.Context, name string) error {
	return s.authorities.Distrust(ctx, name)
}

// OwnAuthority is what a supplier needs to make tags that trust this portal.
type OwnAuthority struct {
	Curve string
	// Certificate is in PEM.
	Certificate string
	// TTPKey is the public key of the trusted third party.
	TTPKey []byte
}

// OwnAuthority returns the portal's own authority on a curve, which is empty for the default.
func (s *Service) OwnAuthority(curve string) (OwnAuthority, error) {
	transform := Certified()
	curve = cmp.Or(curve, transform.Authorities.Curves[0])
	der, ttpKey, err := transform.Authorities.Own(s.store.DeriveKey(transform.Name), curve)
	if err != nil {
		return OwnAuthority{}, Invalid.mark(err)
	}
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	return OwnAuthority{Curve: curve, Certificate: string(certificate), TTPKey: ttpKey}, nil
}
