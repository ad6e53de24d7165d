// Package gateway carries tags' exchanges to a portal and reports the verdicts.
// It holds no tag's secret, and learns only the EPCs that UHF tags show to any reader.
//
// A [Gateway] is the host of the reader drivers, and passes each tag to its [Client].
// The client runs one presentation for the tag. That makes attempts at the portals in
// turn, each over that portal's link, until one gives a verdict. A grant goes to its
// door in package lock, whose strike is a reader's output or the gateway's commands. An
// accepted tag begins a stay, whose beginning and end a courier takes to the portals. What
// a door's inputs sense goes to package alarm, whose findings have a courier of their own.
//
// # Mutexes
//
// No mutex of this package is taken while another is held, so they need no order.
package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/transforms"
)

// How long a tag's exchange may take, with all its attempts.
const (
	DefaultTimeout = 10 * time.Second
	MaxTimeout     = time.Minute
)

// Config says how to reach the portals.
type Config struct {
	// Portals are HOST or HOST:PORT, and all use one database.
	Portals []string
	Key     relay.Key
	Timeout time.Duration
}

// A Client is one gateway's connection to its portals. It is safe for
// concurrent use.
type Client struct {
	end       *relay.End
	timeout   time.Duration
	stream    uint64
	counter   atomic.Uint64 // numbers the datagrams that are sent
	links     []*link
	turn      atomic.Uint64  // counts the tags, so that equal links take turns to come first
	heard     atomic.Bool    // whether any portal has ever answered
	receivers sync.WaitGroup // one goroutine for each open socket

	probes    sync.WaitGroup
	probeCtx  context.Context // ends at Close
	endProbes context.CancelFunc

	mu      sync.Mutex              // guards inboxes and bySPI
	inboxes map[uint64]chan *answer // by presentation
	bySPI   map[uint32]chan *answer
}

// An answer is an authenticated datagram from a portal.
type answer struct {
	hip.Relay
	packet []byte
}

// NewClient checks the addresses' form. It resolves them when they are used.
func NewClient(cfg Config) (*Client, error) {
	if len(cfg.Portals) == 0 {
		return nil, errors.New("no portal is given")
	}
	c := &Client{
		end: relay.GatewayEnd(cfg.Key), timeout: cmp.Or(cfg.Timeout, DefaultTimeout),
		stream: relay.Random(), inboxes: map[uint64]chan *answer{}, bySPI: map[uint32]chan *answer{},
	}
	for _, address := range cfg.Portals {
		host, port, err := splitAddress(address)
		if err != nil {
			return nil, err
		}
		c.links = append(c.links, &link{host: host, port: port, client: c})
	}
	c.probeCtx, c.endProbes = context.WithCancel(context.Background())
	return c, nil
}

func splitAddress(address string) (host string, port uint16, err error) {
	host, service, err := net.SplitHostPort(address)
	if err != nil {
		host = strings.Trim(address, "[]")
		service = strconv.Itoa(hip.Port)
	}
	n, err := strconv.ParseUint(service, 10, 16)
	if err != nil || n == 0 || host == "" || strings.ContainsAny(host, "/ ") {
		return "", 0, fmt.Errorf("the portal's address %q is not HOST:PORT", address)
	}
	return host, uint16(n), nil
}

// Heard reports whether any portal has ever answered.
func (c *Client) Heard() bool { return c.heard.Load() }

// Close releases the sockets. No Present may be running or follow.
func (c *Client) Close() {
	c.endProbes()
	c.probes.Wait()
	for _, l := range c.links {
		l.close()
	}
	c.receivers.Wait()
}

// openInbox returns the channel on which the answers about a presentation arrive. The
// ESP packets for spi arrive there too, unless spi is zero or another inbox has it.
func (c *Client) openInbox(presentation uint64, spi uint32) (inbox <-chan *answer, release func()) {
	const backlog = 16
	ch := make(chan *answer, backlog) // of pointers, since every tag pays for the whole backlog
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inboxes[presentation] = ch
	if spi != 0 && c.bySPI[spi] == nil {
		c.bySPI[spi] = ch
	}
	return ch, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.inboxes, presentation)
		if c.bySPI[spi] == ch {
			delete(c.bySPI, spi)
		}
	}
}

// answerIn returns what a datagram says, unless it is not a portal's answer to this process.
func (c *Client) answerIn(payload []byte) (got answer, ok bool) {
	if hip.SPIOf(payload) != 0 { // an ESP packet, which only the tag can check
		got.Status = hip.Message
		got.packet = append([]byte{transforms.ESPFrame}, payload...)
		return got, true
	}
	var d hip.Datagram
	if err := d.Parse(payload); err != nil {
		return got, false
	}
	if !d.Relayed || d.Relay.Stream != c.stream || !c.end.Verify(&d) {
		return got, false
	}
	got = answer{d.Relay, slices.Clone(d.Packet)}
	got.Reader = nil
	return got, true
}

// deliver passes a datagram to the exchange that it answers. Anything forged,
// or recorded from another process or presentation, ends here.
func (c *Client) deliver(payload []byte) {
	got, ok := c.answerIn(payload)
	if !ok {
		return
	}
	spi := hip.SPIOf(payload)
	c.mu.Lock()
	inbox := cmp.Or(c.bySPI[spi], c.inboxes[got.Presentation])
	c.mu.Unlock()
	select {
	case inbox <- &got:
	default:
	}
}
