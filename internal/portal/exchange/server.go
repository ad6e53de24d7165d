// Package exchange runs HIP-T exchanges: it authenticates gateways, challenges
// tags, has the transforms solve their answers, and commits the reads.
//
// Each socket's goroutine does all that is cheap, with the cheapest check
// first. Only the first copy of an expected I2-T starts a goroutine, so the
// bounds on pending exchanges bound those too. Inquiries have a bound of their own.
package exchange

import (
	"cmp"
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/relay/udp"
	"github.com/hip-portal/hip-portal/storage"
)

// The default limits on exchanges that have begun and have no verdict yet.
const (
	DefaultMaxPending   = 65536
	DefaultGatewayQuota = 1024
)

// drainTime is how long a portal that is stopping lets running scans go on.
const drainTime = 2 * time.Second

// Config is what an operator sets. The zero value is safe.
type Config struct {
	// AllowPlain lists the sources that need no RELAY.
	AllowPlain   []netip.Prefix
	MaxPending   int
	GatewayQuota int
	// Enable names the weak transforms to run.
	Enable []string
}

// Parts are what a Server works with.
type Parts struct {
	// Number is from Store.RegisterPortal.
	Number    int64
	Store     *storage.Store
	Mirror    *mirror.Mirror
	Halves    catalog.Halves
	Scheduler *identitysolver.Scheduler
	Timing    identitysolver.Timing
	Sockets   []*udp.Socket
	Metrics   prometheus.Registerer
	Log       *zap.Logger
}

// A Server is the UDP side of a portal.
type Server struct {
	allowPlain []netip.Prefix
	enabled    []string
	hit        hip.HIT
	number     int64
	store      *storage.Store
	lookups    chan struct{} // holds a token for each that is under way
	inquiries  chan struct{} // likewise
	mirror     *mirror.Mirror
	halves     catalog.Halves
	sockets    []*udp.Socket
	pending    *pending
	sessions   *sessions
	contacts   *contacts
	tapping    sync.RWMutex // held by each tap, and for good by a server that has stopped
	committer  *committer
	monitor    *monitor
	scheduler  *identitysolver.Scheduler
	timing     identitysolver.Timing
	solving    sync.WaitGroup

	guardMu sync.Mutex
	guard   relay.Guard
}

// New returns a server that does nothing until it is run.
func New(cfg Config, parts Parts) *Server {
	s := &Server{
		allowPlain: cfg.AllowPlain,
		enabled:    cfg.Enable,
		number:     parts.Number,
		store:      parts.Store,
		lookups:    make(chan struct{}, maxLookups),
		inquiries:  make(chan struct{}, maxInquiries),
		hit:        hip.HIT(parts.Store.DeriveKey("portal HIT")),
		mirror:     parts.Mirror,
		halves:     parts.Halves,
		sockets:    parts.Sockets,
		scheduler:  parts.Scheduler,
		timing:     parts.Timing,
		sessions:   newSessions(),
		contacts:   newContacts(),
		pending:    newPending(cmp.Or(cfg.MaxPending, DefaultMaxPending), cmp.Or(cfg.GatewayQuota, DefaultGatewayQuota)),
	}
	s.monitor = newMonitor(parts, s.pending)
	s.committer = newCommitter(parts, s.monitor)
	return s
}

// Run serves until the context ends. It then stops listening, and answers every
// I2-T that it has taken before it returns. The caller closes the sockets.
func (s *Server) Run(ctx context.Context) error {
	work, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	var committing sync.WaitGroup
	committing.Go(func() { s.committer.run(context.WithoutCancel(ctx)) })

	committing.Go(func() { s.saveContacts(work) })
	committing.Go(func() { s.watchSolver(work) })

	receivers, listening := errgroup.WithContext(ctx)
	for _, socket := range s.sockets {
		receivers.Go(func() error {
			return socket.Receive(listening, func(payload []byte, from udp.Route) { s.handle(work, payload, from) })
		})
	}
	err := receivers.Wait()

	defer time.AfterFunc(drainTime, abandon).Stop()
	s.solving.Wait()
	s.tapping.Lock()
	abandon()
	s.committer.stop()
	committing.Wait()
	return err
}

func (s *Server) handle(ctx context.Context, payload []byte, from udp.Route) {
	now := time.Now()
	s.monitor.datagrams.Inc()
	if spi := hip.SPIOf(payload); spi != 0 && len(payload) <= hip.MaxPacketSize && s.sessions.deliver(answerKey{spi: spi}, payload) {
		return
	}
	r := request{route: from}
	wire, ok := s.admit(&r, payload, now)
	if !ok {
		return
	}
	var p hip.Packet
	if err := p.Parse(wire); err != nil {
		s.turnAway(&r, hip.Rejected, codecRefusal(err))
		return
	}
	r.hit = p.Sender
	if !r.plain() {
		s.contacts.note(&r, "", "", now)
	}
	switch {
	case p.Type == hip.Notify && r.relay.Status == hip.Report:
		s.takeReport(&r, &p, now)
	case p.Type == hip.Notify && p.FT != nil:
		if !s.sessions.deliver(answerKey{gateway: r.gateway, hit: r.hit}, p.FT) {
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
