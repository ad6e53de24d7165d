package capture

import (
	"net/netip"
	"time"

	"github.com/google/gopacket/ip4defrag"
	"github.com/google/gopacket/layers"
)

// Limits on reassembly.
const (
	maxPending       = 512      // datagrams
	maxFragments     = 64       // of one datagram
	maxFragmentBytes = 16 << 10 // likewise
	// fragmentLife keeps a lost datagram apart from a later one with its ID.
	fragmentLife = 30 * time.Second
)

type fragmentKey struct {
	source, destination netip.Addr
	protocol            layers.IPProtocol
	id                  uint16
}

// A partial is a datagram of which some fragments have come. It has a defragmenter of
// its own, because a shared one would hold any number of datagrams.
type partial struct {
	pieces       *ip4defrag.IPv4Defragmenter
	began        time.Time
	count, bytes int
}

// A reassembler puts IPv4 fragments together.
type reassembler struct {
	pending recent[fragmentKey, *partial]
	unused  int // fragments that have gone into no datagram
}

// add returns the payload that a fragment completes, or nil.
func (r *reassembler) add(ip ipPacket, h *layers.IPv4, at time.Time) []byte {
	r.unused++
	key := fragmentKey{ip.source, ip.destination, ip.protocol, h.Id}
	p, ok := r.pending.get(key)
	if !ok || at.Sub(p.began) > fragmentLife {
		p = &partial{pieces: ip4defrag.NewIPv4Defragmenter(), began: at}
		r.pending.put(key, p)
	}
	if ip.cut || p.count == maxFragments || p.bytes+len(ip.payload) > maxFragmentBytes {
		return nil
	}
	p.count++
	p.bytes += len(ip.payload)

	// ip4defrag keeps the bytes, miscounts IP options, and refuses a last fragment
	// of under 8 bytes. So it gets a padded copy under a bare header. The UDP
	// length takes the padding off again.
	piece := &layers.IPv4{IHL: ipv4HeaderSize / 4, Flags: h.Flags & layers.IPv4MoreFragments, FragOffset: h.FragOffset}
	piece.Payload = make([]byte, max(len(ip.payload), ip4defrag.IPv4MinimumFragmentSize))
	copy(piece.Payload, ip.payload)
	piece.Length = uint16(ipv4HeaderSize + len(piece.Payload))
	whole, err := p.pieces.DefragIPv4WithTimestamp(piece, at)
	if err != nil || whole == nil {
		return nil
	}
	r.pending.remove(key)
	r.unused -= p.count
	return whole.Payload
}
