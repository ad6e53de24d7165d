package exchange_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/authorities"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func certified(s *site.Site, variant string) site.Tag {
	return s.TagsOf(admin.Enrolment{Count: 1, Transform: "ecdsa-ecdh", Order: transforms.Order{Variant: variant}})[0]
}

// inRound edits only the first or only the second I2-T of a tag.
func inRound(round int, tag transforms.Link, edit func(*hip.Packet)) transforms.Link {
	return site.Editing(tag, hip.I2T, func(p *hip.Packet) {
		round--
		if round == 0 {
			edit(p)
		}
	})
}

func TestMutualAuthentication(t *testing.T) {
	for curve, size := range map[string]int{"p256": 32, "wapi192": 24} {
		t.Run(curve, func(t *testing.T) {
			testdb.Each(t, func(t *testing.T, cfg storage.Config) {
				s := site.New(t, cfg)
				tag, other, strict := certified(s, curve), certified(s, curve), certified(s, curve+"+ttp")
				p, withTTP := s.Start(portal.Config{}), s.Start(portal.Config{TTP: true})
				client := s.Gateway(p.HIPAddr())
				var recorded []byte
				s.Expect(hip.Accepted, client, inRound(1, tag, func(p *hip.Packet) { recorded = p.FT }))
				s.Expect(hip.Accepted, s.Gateway(withTTP.HIPAddr()), strict)

				point := func(p *hip.Packet) []byte { return p.FT[len(p.FT)-2*size-32-2*size-1:][:2*size+1] }
				replay := func(p *hip.Packet) { p.FT = recorded }
				zeroProof := func(p *hip.Packet) { p.FT = make([]byte, 41) }
				dropFragment := func(p *hip.Packet) { p.FT = slices.Delete(p.FT, 129, 257) }
				for i, attempt := range []struct {
					reason string
					link   transforms.Link
				}{
					{"tag_refuses", strict},
					{"tag_refuses", inRound(1, tag, replay)},
					{"bad_proof", inRound(2, inRound(1, tag, replay), zeroProof)},
					{"wrong_certificate", inRound(1, tag, func(p *hip.Packet) { copy(p.FT[1:9], other.Memory[1:]) })},
					{"unknown_tag", inRound(1, tag, func(p *hip.Packet) { p.FT[1]++ })},
					{"bad_point", inRound(1, tag, func(p *hip.Packet) { point(p)[5]++ })},
					{"bad_point", inRound(1, tag, func(p *hip.Packet) { clear(point(p)) })},
					{"bad_proof", inRound(1, tag, func(p *hip.Packet) { p.FT[len(p.FT)-1]++ })},
					{"bad_proof", inRound(2, tag, func(p *hip.Packet) { p.FT[40]++ })},
					{"bad_parameter", inRound(1, tag, dropFragment)},
				} {
					before := p.Refusals(attempt.reason)
					s.Expect(hip.Rejected, client, attempt.link)
					if p.Refusals(attempt.reason) == before {
						t.Errorf("attempt %d: the reason is not %s", i, attempt.reason)
					}
				}

				// This tag sends its first fragment for ever.
				var fragment []byte
				endless := tag.Through(0, func(frame []byte, forward func([]byte) []byte) []byte {
					if fragment != nil {
						return fragment
					}
					answer := forward(frame)
					if len(answer) > 128 {
						fragment = answer
					}
					return answer
				})
				_, err := client.Present(t.Context(), "", endless)
				if _, ok := errors.AsType[gateway.TagError](err); !ok || len(s.AllReads()) != 2 {
					t.Errorf("endless fragments give %v, and there are %d reads", err, len(s.AllReads()))
				}

				need.NoError(t, s.Store.RevokeTag(t.Context(), tag.EPC))
				s.Expect(hip.Rejected, client, tag)
				p.AwaitRefusal("revoked_tag")
			})
		})
	}
}

// A supplier makes its certificates with the standard library.
func TestASuppliersTags(t *testing.T) {
	t.Parallel()
	ctx, s := t.Context(), site.New(t, testdb.SQLite(t))
	caKey := need.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	key := need.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	ca := &x509.Certificate{
		Subject:               pkix.Name{CommonName: "supplier"},
		IsCA:                  true,
		BasicConstraintsValid: true,
		NotAfter:              time.Now().Add(time.Hour),
	}
	trust := func(until time.Time) {
		suppliers := authorities.New((*store.DB)(s.Store))
		_ = suppliers.Distrust(ctx, "supplier")
		ca.NotAfter = until
		der := need.Must(x509.CreateCertificate(rand.Reader, ca, ca, &caKey.PublicKey, caKey))
		need.NoError(t, suppliers.Trust(ctx, "supplier", der))
	}
	importTag := func(tid string, until time.Time) string {
		template := &x509.Certificate{NotAfter: until}
		der := need.Must(x509.CreateCertificate(rand.Reader, template, ca, &key.PublicKey, caKey))
		list := "epc,TID,certificate\nAA," + tid + "," + base64.StdEncoding.EncodeToString(der)
		rows := strings.NewReader(list)
		report := need.Must(s.Import(ctx, rows, admin.ImportOptions{Transform: "ecdsa-ecdh"}))
		return fmt.Sprint(report.Added, report.Problems, report.Warnings)
	}
	const tid = "0102030405060708"
	later, earlier := time.Now().Add(time.Hour), time.Now().Add(-time.Hour)
	expect := func(got, want string) {
		t.Helper()
		if !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	expect(importTag(tid, later), "not from a trusted authority")
	trust(later)
	expect(importTag(tid, earlier), "expired")
	expect(importTag("01", later), "16 hex digits")
	expect(importTag(tid, later), "1 [] []")
	expect(importTag(tid, later), "already enrolled")

	var rows sim.Rows
	need.Must(s.ExportTags(ctx, &rows))
	if rows[0].Secret != nil {
		t.Error("the portal has a secret of the supplier's tag")
	}
	rows[0].Secret = need.Must(key.Bytes())
	tag, p := site.Build(rows...)[0], s.Start(portal.Config{})
	client := s.Gateway(p.HIPAddr())
	s.Expect(hip.Accepted, client, tag)
	refusedAs := func(reason string) {
		need.Eventually(t, "the tag is refused with "+reason, func() bool {
			return need.Must(client.Present(ctx, "", tag)).Verdict == hip.Rejected && p.Refusals(reason) > 0
		})
	}
	trust(earlier)
	refusedAs("expired_certificate")
	need.NoError(t, authorities.New((*store.DB)(s.Store)).Distrust(ctx, "supplier"))
	refusedAs("foreign_certificate")
}
