package exchange_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// showing returns an ordinary tag with this EPC.
func showing(e epc.EPC) transforms.Link {
	return need.Must(reader.Tag{Transform: "plain", Link: transforms.Sighted{EPC: e.Bytes()}}.HIP())
}

func withPlain(cfg exchange.Config) portal.Config {
	cfg.Enable = []string{"plain"}
	return portal.Config{Config: cfg}
}

func TestOrdinaryTagsAreReadOnlyIfEnabledAndOpenNothing(t *testing.T) {
	testdb.Each(t, func(t *testing.T, database storage.Config) {
		s := site.New(t, database)
		const known, unknown = "3074257BF7194E4000001A85", "3074257BF7194E4000001A86"
		report := need.Must(s.Import(t.Context(), strings.NewReader(known), admin.ImportOptions{Transform: "plain"}))
		if report.Added != 1 || len(report.Warnings) > 0 {
			t.Errorf("the import says %+v", report)
		}
		tag := need.Must(epc.Parse(known))
		strict := s.Start(portal.Config{})
		s.Expect(hip.Rejected, s.Gateway(strict.HIPAddr()), showing(tag))
		strict.AwaitRefusal("disabled_transform")

		p := s.Start(withPlain(exchange.Config{}))
		client := s.Gateway(p.HIPAddr())
		hit := s.Expect(hip.Accepted, client, showing(tag))
		if read := site.JSON[view.Read](p, http.MethodGet, "/v1/resolve/"+hit.String(), ""); !read.Weak {
			t.Errorf("the read is %+v", read)
		}
		s.Expect(hip.Rejected, client, showing(need.Must(epc.Parse(unknown))))
		p.AwaitRefusal("unknown_tag")
		if p.Logs.FilterField(zap.Stringer("epc", need.Must(epc.Parse(unknown)))).Len() == 0 {
			t.Error("the log does not name the unknown EPC")
		}

		s.Doors(0xA1)
		if result := need.Must(client.PresentAt(t.Context(), "gate", 0xA1, showing(tag))); result.Granted {
			t.Error("an ordinary tag opens a door")
		}
		if granting := p.Call(s.Admin, http.MethodPut, "/v1/doors/000000A1/tags/"+known, ""); granting.Status/100 != 4 {
			t.Errorf("granting it a door gives %+v", granting)
		}
		need.Must(s.RevokeTag(t.Context(), site.ID(tag)))
		s.Expect(hip.Rejected, client, showing(tag))
	})
}

func TestAnEPCWithoutItsProofIsAPossibleClone(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	genuine, copied, badge := s.Tags("gen2-aes", 1)[0], s.Tags("gen2-aes", 1)[0], s.Tags("hmac", 1)[0]
	all := need.Must(epc.ParsePattern("urn:epc:idpat:sgtin:*.*.*"))
	p := s.Start(withPlain(exchange.Config{ProofWait: time.Hour, AutoEnroll: []epc.Pattern{all}}))
	client := s.Gateway(p.HIPAddr())
	for _, tag := range []site.Tag{genuine, copied, badge} {
		s.Expect(hip.Rejected, client, showing(tag.EPC))
	}
	if first := s.AwaitRefusals(1)[0]; first.Reason != "possible_clone" || first.EPC != badge.EPC {
		t.Errorf("a tag whose proof cannot follow leaves %+v", first)
	}
	// The proof may go to any portal, but must come from the same gateway.
	elsewhere := s.NewGateway("dock-2")
	other := s.Start(portal.Config{})
	s.Expect(hip.Accepted, s.Gateway(other.HIPAddr()), genuine)
	s.Expect(hip.Accepted, s.GatewayWith(gateway.Config{Key: elsewhere}, other.HIPAddr()), copied)
	p.Stop() // which ends the wait
	if last := s.AwaitRefusals(2)[0]; last.Reason != "possible_clone" || last.EPC != copied.EPC {
		t.Errorf("the last refusal is %+v", last)
	}
}

func TestTagsEnrollThemselvesWithinTheirPatternAndTheLimit(t *testing.T) {
	testdb.Each(t, func(t *testing.T, database storage.Config) {
		const limit = 30
		s := site.New(t, database)
		lost := s.Tags("plain", 1)[0]
		need.Must(s.RevokeTag(t.Context(), site.ID(lost.EPC)))
		s.Tags("gen2-aes", 1)
		ours := need.Must(epc.ParsePattern("urn:epc:idpat:sgtin:0614141.*.*"))
		p := s.Start(withPlain(exchange.Config{AutoEnroll: []epc.Pattern{ours}, AutoEnrollLimit: limit}))
		client := s.Gateway(p.HIPAddr())
		sgtin := func(company string, serial int) transforms.Link {
			return showing(need.Must(epc.Parse(fmt.Sprintf("urn:epc:tag:sgtin-96:3.%s.812345.%d", company, serial))))
		}
		s.Expect(hip.Rejected, client, sgtin("0614142", 1))
		s.Expect(hip.Rejected, client, showing(lost.EPC))
		for serial := range 2 { // those of the two tags, in other bits
			for _, scheme := range []string{"sgtin-96:2", "sgtin-198:3"} {
				other := need.Must(epc.Parse(fmt.Sprintf("urn:epc:tag:%s.0614141.812345.%d", scheme, serial)))
				s.Expect(hip.Rejected, client, showing(other))
			}
		}

		dated := func(serial string) transforms.Link {
			link := "https://id.gs1.org/01/80614141123458/21/" + serial + "?17=301231"
			return showing(need.Must(epc.ParseIdentity(link)).Encodings()[0])
		}
		s.Expect(hip.Rejected, client, dated("0"))
		s.Expect(hip.Accepted, client, dated("2"))
		need.Must(s.RevokeTag(t.Context(), need.Must(epc.ParseIdentity("(01)80614141123458(21)2"))))
		s.Expect(hip.Rejected, client, sgtin("0614141", 2))

		var arriving sync.WaitGroup
		for i := range 20 { // each at two readers at once
			arriving.Go(func() { s.Expect(hip.Accepted, client, sgtin("0614141", 100+i/2)) })
		}
		arriving.Wait()
		for i := range limit {
			arriving.Go(func() { need.Must(client.Present(t.Context(), "a", sgtin("0614141", 200+i))) })
		}
		arriving.Wait()
		p.AwaitRefusal("auto_enroll_limit")
		s.Expect(hip.Accepted, client, sgtin("0614141", 100))
		if tags := need.Must(s.Store.Tags(t.Context(), 0, 100)); len(tags) != limit+1 {
			t.Errorf("there are %d tags", len(tags))
		}
	})
}

func TestAnAnswerCountsOnceAtAllPortals(t *testing.T) {
	testdb.Each(t, func(t *testing.T, database storage.Config) {
		s := site.New(t, database)
		shown := s.Tags("gen2-aes", 1)[0]
		hiding := transforms.Order{Variant: "hidden"}
		hidden := s.TagsOf(admin.Enrolment{Count: 1, Transform: "gen2-aes", Order: hiding})[0]
		portals := []*site.Portal{s.Start(portal.Config{}), s.Start(portal.Config{})}
		for _, tag := range []site.Tag{shown, hidden} {
			var recording []byte
			s.Expect(hip.Accepted, s.Gateway(portals[0].HIPAddr()), site.Editing(tag, hip.I2T, func(p *hip.Packet) {
				recording = p.FT
			}))
			replay := site.Editing(tag, hip.I2T, func(p *hip.Packet) { p.FT = recording })
			s.Expect(hip.Rejected, s.Gateway(portals[1].HIPAddr()), replay)
		}
		reads := s.AllReads()
		if len(reads) != 2 || reads[0].EPC != shown.EPC || reads[1].EPC != hidden.EPC {
			t.Errorf("the reads are %+v", reads)
		}
		if got := portals[1].Refusals("repeated_answer"); got != 2 {
			t.Errorf("%d answers are refused as repeated", got)
		}
	})
}
