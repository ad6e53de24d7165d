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

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/journal"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/portal/tracker"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/relay/udp"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/refusals"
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
	// AutoEnroll lists the patterns whose ordinary tags enrol themselves, until the database has
	// AutoEnrollLimit of those.
	AutoEnroll      []epc.Pattern
	AutoEnrollLimit int64
	// ProofWait, unless zero, is how long the refusal of a possible clone waits for its proof.
	ProofWait time.Duration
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

// A Server is the UDP side of a portal. The package comment gives the order of its locks.
type Server struct {
	allowPlain []netip.Prefix
	enabled    []string // the weak transforms that may run
	hit        hip.HIT  // the portal's, which is the same for all portals of a database
	number     int64    // tells other portals where the sessions of this one are
	store      *storage.Store
	mirror     *mirror.Mirror
	halves     catalog.Halves
	sockets    []*udp.Socket
	scheduler  *identitysolver.Scheduler
	timing     identitysolver.Timing

	pending   *pending
	sessions  *sessions
	questions *questions
	newcomers *newcomers
	contacts  *contacts
	committer *committer
	journal   *journal.Journal
	tracker   *tracker.Tracker
	sendings  sendings
	alarms    *doorAlarms
	monitor   *monitor

	openUnlocks openUnlocks

	// answering are the goroutines that solve an I2-T or answer an inquiry.
	answering *workers
	// tapLock keeps the committer running while taps need it. Each tap holds it for
	// reading. Run takes it when it stops and never releases it, so later taps are refused.
	tapLock sync.RWMutex
	// These two are semaphores: sending takes a slot, and receiving frees it.
	lookupSlots  chan struct{}
	inquirySlots chan struct{}

	suspects  chan suspect
	proofWait time.Duration

	guardMu sync.Mutex // guards guard
	guard   relay.Guard
}

// New returns a server that does nothing until it is run.
func New(cfg Config, parts Parts) *Server {
	s := &Server{
		allowPlain: cfg.AllowPlain,
		enabled:    cfg.Enable,
		hit:        hip.HIT(parts.Store.DeriveKey("portal HIT")),
		number:     parts.Number,
		store:      parts.Store,
		mirror:     parts.Mirror,
		halves:     parts.Halves,
		sockets:    parts.Sockets,
		scheduler:  parts.Scheduler,
		timing:     parts.Timing,

		pending:   newPending(cmp.Or(cfg.MaxPending, DefaultMaxPending), cmp.Or(cfg.GatewayQuota, DefaultGatewayQuota)),
		sessions:  newSessions(),
		questions: &questions{open: map[string][]uint64{}},
		contacts:  newContacts(),
		journal:   journal.New(refusals.New((*store.DB)(parts.Store)), parts.Log),
		tracker:   tracker.New((*store.DB)(parts.Store), parts.Mirror.Ready, parts.Metrics, parts.Log),

		newcomers: newNewcomers(cfg, parts),
		suspects:  make(chan suspect, maxSuspects),
		proofWait: cmp.Or(cfg.ProofWait, defaultProofWait),

		answering:    newWorkers(),
		lookupSlots:  make(chan struct{}, maxLookups),
		inquirySlots: make(chan struct{}, maxInquiries),
	}
	s.monitor = newMonitor(parts, s.pending)
	s.alarms = newDoorAlarms(parts, s.monitor)
	s.committer = newCommitter(parts, s.monitor, s.pending)
	return s
}

// Run serves until the context ends. It then stops listening, and answers every
// I2-T that it has taken before it returns. The caller closes the sockets.
func (s *Server) Run(ctx context.Context) error {
	// Work that has begun outlives the context, until it is abandoned.
	work, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	var background sync.WaitGroup
	background.Go(func() { s.committer.run(context.WithoutCancel(ctx)) })
	background.Go(s.journal.Run)
	background.Go(func() { s.tracker.Run(work) })
	background.Go(func() { s.saveContacts(work) })
	background.Go(func() { s.watchSolver(work) })
	background.Go(func() { s.newcomers.run(work) })
	var judging sync.WaitGroup
	judging.Go(func() { s.judgeSuspects(work) })

	receivers, listening := errgroup.WithContext(ctx)
	for _, socket := range s.sockets {
		receivers.Go(func() error {
			return socket.Receive(listening, func(payload []byte, from udp.Route) { s.handle(work, payload, from) })
		})
	}
	err := receivers.Wait()

	drainLimit := time.AfterFunc(drainTime, abandon)
	defer drainLimit.Stop()
	s.answering.stop()
	s.tapLock.Lock() // waits for the taps that are under way
	abandon()
	close(s.suspects)
	judging.Wait()
	s.committer.stop()
	s.journal.Stop()
	background.Wait()
	return err
}
