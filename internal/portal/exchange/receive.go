package exchange

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/relay/udp"
	"github.com/hip-portal/hip-portal/transforms"
)

// A request says who sent a datagram, and holds what an answer to it needs. It
// points into no receive buffer, so it may be kept.
type request struct {
	route    udp.Route
	gateway  string // the gateway's name, or a plain peer's address
	reader   string
	door     transforms.DoorID // for refusals: that of relay, or else one that the exchange has come to know
	hit      hip.HIT           // the tag's
	stranger epc.EPC           // for the log: one that a tag has shown, and that is no tag's and so no secret
	end      *relay.End        // seals the answers; nil for a plain peer
	relay    hip.Relay
}

// plain reports whether the sender is a plain peer, which sends no RELAY.
func (r *request) plain() bool { return r.end == nil }

// handle deals with one datagram, on its socket's goroutine. The payload is valid
// only until it returns.
func (s *Server) handle(ctx context.Context, payload []byte, from udp.Route) {
	now := time.Now()
	s.monitor.datagrams.Inc()
	// An ESP packet has no RELAY. The secure channel that awaits it authenticates it.
	if spi := hip.SPIOf(payload); spi != 0 && len(payload) <= hip.MaxPacketSize {
		awaited := s.sessions.deliver(answerKey{spi: spi}, payload)
		if awaited {
			return
		}
	}
	r := request{route: from}
	wire, ok := s.admit(&r, payload, now)
	if !ok {
		return
	}
	var p hip.Packet
	if err := p.Parse(wire); err != nil {
		s.turnAway(&r, hip.Rejected, codecRefusals[err])
		return
	}
	r.hit = p.Sender
	// Questions about unlocks come twice a second, and would have an idle portal save contacts all the time.
	if !r.plain() && !asksForUnlocks(&p) {
		s.contacts.noteGateway(&r, now)
	}
	switch {
	case p.Type == hip.Notify && r.relay.Status == hip.Report && len(p.Suites) > 0:
		s.takeQuestion(ctx, r, &p)
	case p.Type == hip.Notify && r.relay.Status == hip.Report:
		s.takeReport(&r, &p, now)
	case p.Type == hip.Notify && p.FT != nil:
		awaited := s.sessions.deliver(answerKey{gateway: r.gateway, hit: r.hit}, p.FT)
		if !awaited {
			s.monitor.refused(&r, errUnasked)
		}
	case p.Type != hip.I1T && p.Type != hip.I2T:
		s.turnAway(&r, hip.Rejected, errUnexpectedType)
	case p.Receiver != hip.HIT{} && p.Receiver != s.hit:
		s.turnAway(&r, hip.Rejected, errWrongReceiver)
	case p.Type == hip.I1T:
		s.challenge(&r, &p, now)
	default:
		s.respond(ctx, &r, wire, now)
	}
}

// admit authenticates a datagram, fills in r, and returns the packet. Until the
// MAC is known to be right, it keeps no state and sends nothing.
func (s *Server) admit(r *request, payload []byte, now time.Time) (packet []byte, ok bool) {
	var d hip.Datagram
	if err := d.Parse(payload); err != nil {
		s.monitor.refused(r, codecRefusals[err])
		return nil, false
	}
	if !d.Relayed {
		return d.Packet, s.admitPlain(r)
	}
	gateway := s.mirror.Latest().Gateway(d.Relay.KeyID)
	if gateway == nil {
		s.monitor.refused(r, errUnknownGateway)
		return nil, false
	}
	r.gateway = gateway.Name
	if !gateway.End.Verify(&d) {
		s.monitor.refused(r, errBadRelay)
		return nil, false
	}
	if !gateway.Valid(now) {
		s.monitor.refused(r, errRevokedGateway)
		return nil, false
	}
	r.end = gateway.End
	r.reader = printable(d.Relay.Reader)
	r.door = transforms.DoorID(d.Relay.Door)
	r.relay = d.Relay
	r.relay.Reader = nil // it points into the receive buffer
	return d.Packet, s.admitOnce(r, now)
}

// admitPlain admits a datagram without RELAY only from a source that the operator allows.
func (s *Server) admitPlain(r *request) bool {
	addr := r.route.Remote.Addr().WithZone("")
	if !slices.ContainsFunc(s.allowPlain, func(p netip.Prefix) bool { return p.Contains(addr) }) {
		s.monitor.refused(r, errNoRelay)
		return false
	}
	r.gateway = addr.String()
	return true
}

// admitOnce refuses a request that is, or could be, a recording.
func (s *Server) admitOnce(r *request, now time.Time) bool {
	s.guardMu.Lock()
	err := s.guard.Admit(&r.relay, now)
	s.guardMu.Unlock()
	switch {
	case errors.Is(err, relay.ErrStale) && r.relay.Ticket == 0:
		s.answer(r, answer{status: hip.Stale}) // the gateway is asking for a ticket
	case errors.Is(err, relay.ErrStale):
		s.turnAway(r, hip.Stale, errStaleRelay)
	case errors.Is(err, relay.ErrReplayed):
		s.monitor.refused(r, errReplayedRelay)
	case err != nil:
		s.turnAway(r, hip.Busy, errTooManyStreams)
	}
	return err == nil
}

// printable makes a gateway's text safe for a database column and a terminal.
func printable(name []byte) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return unicode.ReplacementChar
		}
		return c
	}, string(name))
}
