package gateway_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/lossy"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/transforms"
)

const frontDoor = 0xA1

// presentAsHIPTag shows a device to a gateway as a tag that speaks HIP itself, and
// returns the verdict lines.
func presentAsHIPTag(t *testing.T, client *gateway.Client, device transforms.Link) string {
	t.Helper()
	var verdicts bytes.Buffer
	g := &gateway.Gateway{Client: client, Verdicts: &verdicts, Log: zap.NewNop()}
	_, err := g.Present(t.Context(), reader.Tag{Reader: "wall", Transform: "hmac", Link: device})
	need.NoError(t, err)
	return verdicts.String()
}

func TestATagCannotNameItsDoorOrItsTime(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	badge := s.Tags("openbouncer", 1, frontDoor)[0] // the door has the default limit of 1 ms
	p := s.Start(portal.Config{})
	distant := badge.Through(frontDoor, func(frame []byte, forward func([]byte) []byte) []byte {
		<-time.After(5 * time.Millisecond) // the delay of a relay
		return forward(frame)
	})
	device := site.Editing(distant, hip.I2T, func(p *hip.Packet) { binary.BigEndian.PutUint32(p.FT[16:], 1) })

	if verdicts := presentAsHIPTag(t, s.Gateway(p.HIPAddr()), device); verdicts != "" || len(s.AllReads()) != 0 {
		t.Errorf("the device got %q, and left the reads %+v", verdicts, s.AllReads())
	}
}

func TestATagMayNameOnlyTheSuitesOfTagsThatSpeakHIP(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, p := s.Tags("hmac", 1)[0], s.Start(portal.Config{})
	client := s.Gateway(p.HIPAddr())
	naming := func(kind hip.Type, suite hip.Suite) transforms.Link {
		return site.Editing(tag.Air.Link, kind, func(p *hip.Packet) {
			p.Suites = hip.Suites{}.Append(1, nil).Append(suite, nil)
		})
	}

	gatewaysOwn := []hip.Suite{0x8FFF} // a later portal may know it
	for _, name := range catalog.Names() {
		if transform := need.Must(catalog.Find(name)); transform.Radio != nil {
			gatewaysOwn = append(gatewaysOwn, transform.Suite)
		}
	}
	for _, suite := range gatewaysOwn {
		for _, kind := range []hip.Type{hip.I1T, hip.I2T} {
			if verdicts := presentAsHIPTag(t, client, naming(kind, suite)); verdicts != "" {
				t.Errorf("suite %v in %v reached the portal, which said %s", suite, kind, verdicts)
			}
		}
	}
	for _, suite := range []hip.Suite{0x0002, 0x0003, 0x8001} {
		if verdicts := presentAsHIPTag(t, client, naming(hip.I1T, suite)); !strings.Contains(verdicts, "accepted") {
			t.Errorf("a tag that can also run suite %v got %q", suite, verdicts)
		}
	}
}

func TestATagCannotAnswerAMessageUnderAnotherHIT(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, p := s.Tags("ecdsa-ecdh", 1)[0], s.Start(portal.Config{})
	victim, answers := hip.NewHIT(), 0
	client := s.Gateway(lossy.Proxy(t, p.HIPAddr(), func(_ bool, datagram []byte) [][]byte {
		if bytes.Contains(datagram, victim[:]) {
			t.Error("the gateway has vouched for a packet under another tag's HIT")
		}
		return [][]byte{datagram}
	}))
	// The portal repeats its message, and then gets an honest answer.
	device := site.Editing(tag, hip.Notify, func(p *hip.Packet) {
		if answers++; answers == 1 {
			p.Sender = victim
		}
	})
	result := need.Must(client.Present(t.Context(), "", device))
	ctx, leave := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- client.Serve(ctx, result, device, 0) }()
	answer := p.Call(s.Admin, "POST", "/v1/sessions/"+result.HIT.String()+"/messages", `{"data":"010001"}`)
	leave()
	need.NoError(t, <-served)
	if answer.Status != 200 || answers < 2 {
		t.Errorf("got %+v after %d answers", answer, answers)
	}
}

func TestAcceptedCountsOnlyAsTheAnswerToAProof(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	tag, p := s.Tags("hmac", 1)[0], s.Start(portal.Config{})
	for _, status := range []hip.Status{hip.Accepted, 200} {
		faulty := lossy.Proxy(t, p.HIPAddr(), func(toPortal bool, datagram []byte) [][]byte {
			var d hip.Datagram
			if toPortal || d.Parse(datagram) != nil || d.Relay.Status != hip.Continue {
				return [][]byte{datagram}
			}
			d.Relay.Status = status
			return [][]byte{need.Must(relay.PortalEnd(s.Key).Seal(nil, d.Packet, d.Relay))}
		})
		client := s.GatewayWith(gateway.Config{Key: s.Key, Timeout: time.Second}, faulty)
		if result, _ := client.Present(t.Context(), "", tag); result.Verdict != hip.Unavailable {
			t.Errorf("%v in answer to I1-T gives the verdict %v", status, result.Verdict)
		}
	}
}
