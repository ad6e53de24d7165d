package exchange

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/relay/udp"
	"github.com/hip-portal/hip-portal/transforms"
)

// A request is who sent a datagram, and what an answer to it needs. It points
// into no receive buffer.
type request struct {
	route           udp.Route
	gateway, reader string
	hit             hip.HIT
	end             *relay.End // nil for a plain peer
	relay           hip.Relay
}

func (r *request) plain() bool { return r.end == nil }

// admit authenticates a datagram, fills in r, and returns the packet. Until the
// MAC is known to be right, it keeps no state and sends nothing.
func (s *Server) admit(r *request, payload []byte, now time.Time) (packet []byte, ok bool) {
	var d hip.Datagram
	if err := d.Parse(payload); err != nil {
		s.monitor.refused(r, codecRefusal(err))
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
	r.end, r.reader, r.relay = gateway.End, printable(d.Relay.Reader), d.Relay
	r.relay.Reader = nil
	return d.Packet, s.admitOnce(r, now)
}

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

// printable makes a reader's name safe for a database column and a terminal.
func printable(name []byte) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return unicode.ReplacementChar
		}
		return c
	}, string(name))
}

// An answer is a status for the gateway, with a packet for the tag or without.
type answer struct {
	status hip.Status
	packet []byte
}

func (s *Server) turnAway(r *request, status hip.Status, why transforms.Refusal) {
	s.monitor.refused(r, why)
	// The other statuses here are not verdicts, or answer a packet that is no tag's.
	if status == hip.Busy || status == hip.Unavailable {
		s.monitor.decidedAtOnce(status)
	}
	s.answer(r, answer{status: status})
}

// answer sends a. A plain peer gets only packets, so a failure is silence.
func (s *Server) answer(r *request, a answer) {
	if r.plain() && a.packet == nil {
		return
	}
	wire, err := s.encode(r, a)
	if err != nil {
		s.monitor.failed(r, err)
		return
	}
	r.route.Send(wire)
}

func (s *Server) encode(r *request, a answer) (_ []byte, err error) {
	const roomForRelay = 128
	if a.packet == nil {
		if a.packet, err = (&hip.Packet{Type: hip.Notify, Sender: s.hit, Receiver: r.hit}).AppendBinary(nil); err != nil {
			return nil, err
		}
	}
	wire := make([]byte, 0, len(a.packet)+roomForRelay)
	if r.plain() {
		return (&hip.Datagram{Packet: a.packet}).AppendBinary(wire)
	}
	reply := r.relay
	s.guardMu.Lock()
	reply.Ticket, reply.Status = s.guard.Ticket(time.Now()), a.status
	s.guardMu.Unlock()
	return r.end.Seal(wire, a.packet, reply)
}
