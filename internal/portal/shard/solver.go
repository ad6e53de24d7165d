package shard

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/storage"
)

// scanTime bounds a scan. A portal does not wait any longer for its answer.
const scanTime = 5 * time.Second

var errNotServing = errors.New("the solver takes no requests")

// SolverConfig is what an operator sets.
type SolverConfig struct {
	Part  Part
	NATS  NATS
	Cores int
}

// A Solver is one replica of one shard.
type Solver struct {
	part      Part
	bus       *bus
	mirror    *mirror.Mirror
	table     identitysolver.Table
	scheduler *identitysolver.Scheduler
	log       *zap.Logger
	answers   *prometheus.CounterVec

	mu      sync.Mutex                       // guards scans
	scans   map[scanID]*identitysolver.Peers // those that are running
	serving atomic.Bool                      // cleared under mu, so that no scan starts afterwards
	running sync.WaitGroup
}

// NewSolver does not wait for NATS to be up. The caller must call Close.
func NewSolver(ctx context.Context, cfg SolverConfig, store *storage.Store, log *zap.Logger) (_ *Solver, err error) {
	s := &Solver{
		part: cfg.Part, log: log, scans: map[scanID]*identitysolver.Peers{},
		scheduler: identitysolver.NewScheduler(cfg.Cores, identitysolver.Uniform),
		answers: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "portal_shard_answers_total",
			Help: "Scans that this solver has answered.",
		}, []string{"answer"}),
	}
	which := storage.TagSelection{
		Only:      catalog.Sharded(),
		Divisor:   int64(cfg.Part.Count),
		Remainder: int64(cfg.Part.Index % cfg.Part.Count),
	}
	s.mirror, err = mirror.NewPart(ctx, store, which, &s.table, log)
	if err != nil {
		return nil, err
	}
	s.bus, err = newBus(cfg.NATS, "portal solver "+cfg.Part.String(), store, log)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Close sends what is still to be sent, and ends the connection.
func (s *Solver) Close() { s.bus.conn.Close() }

// Run loads the shard's tags and serves them until the context ends. It then
// finishes the scans that it has begun.
func (s *Solver) Run(ctx context.Context) error {
	var follower sync.WaitGroup
	defer follower.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	follower.Go(func() { s.mirror.Run(ctx) })
	if s.mirror.AwaitReady(ctx) != nil {
		return nil // told to stop while loading
	}

	stops, err := receive(s.bus, stopTopic, "", parseAnswer, s.stop)
	if err != nil {
		return err
	}
	s.serving.Store(true)
	start := func(r request) { s.start(context.WithoutCancel(ctx), r) }
	requests, err := receive(s.bus, scanTopic, s.part.String(), parseRequest, start)
	if err == nil {
		s.log.Info("serving", zap.Stringer("shard", s.part), zap.String("kernel", identitysolver.Kernel()))
		nothing := answer{from: s.part}.encode()
		probes := []probe{{answerTopic(scanID{}), nothing}, {stopTopic, nothing}}
		s.bus.keepChecking(ctx, []*listener{stops, requests}, probes)
		requests.leave()
	}
	s.mu.Lock()
	s.serving.Store(false)
	s.mu.Unlock()
	s.running.Wait()
	return err
}

// NotReady says why the solver cannot do its part, or is nil.
func (s *Solver) NotReady() error {
	if why := s.mirror.NotReady(); why != nil {
		return why
	}
	if !s.serving.Load() {
		return errNotServing
	}
	confirmed := s.bus.confirmed.Load() // first, so that the denials are at least as new
	if why := s.bus.unusable(); why != nil {
		return why
	}
	if !confirmed {
		return errUnchecked
	}
	return nil
}

// KnowsToken reports whether this is an active API token.
func (s *Solver) KnowsToken(text string) bool {
	_, ok := s.mirror.Latest().Token(storage.HashToken(text))
	return ok
}

// start begins the scan for a request, unless that is a probe, is for another shard,
// or is being served already.
func (s *Solver) start(ctx context.Context, r request) {
	forThisShard := r.only == Part{} || r.only == s.part
	if r.id == requestProbe.id || !forThisShard {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.serving.Load() || s.scans[r.id] != nil {
		return
	}
	peers := &identitysolver.Peers{Timing: r.timing, Tell: func() {
		s.bus.send(stopTopic, answer{id: r.id, from: s.part, status: found}.encode())
	}}
	s.scans[r.id] = peers
	s.running.Go(func() {
		s.serve(ctx, r, peers)
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.scans, r.id)
	})
}

// stop ends a scan for which another shard has found the match. It heeds only shards
// of the same count, since the portal is sure to wait for those.
func (s *Solver) stop(a answer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if peers := s.scans[a.id]; peers != nil && a.from.Count == s.part.Count && a.from != s.part {
		peers.Done.Store(true)
	}
}

// serve scans, and sends the answer. Until then it says "working" at every beat.
func (s *Solver) serve(ctx context.Context, r request, peers *identitysolver.Peers) {
	result := make(chan answer)
	go func() {
		status, value := s.scan(ctx, r, peers)
		s.answers.WithLabelValues(statusNames[status]).Inc()
		result <- answer{r.id, s.part, status, value}
	}()
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.bus.send(answerTopic(r.id), answer{id: r.id, from: s.part, status: working}.encode())
		case final := <-result:
			s.bus.send(answerTopic(r.id), final.encode())
			return
		}
	}
}

// scan returns the status and the value of the answer to a request.
func (s *Solver) scan(ctx context.Context, r request, peers *identitysolver.Peers) (status, int64) {
	ctx, cancel := context.WithTimeout(ctx, scanTime)
	defer cancel()
	revision := s.mirror.TagRevision() // first, so that the scan covers at least that
	match, err := s.table.SolveAmong(ctx, s.scheduler, r.gateway, r.equation, peers)
	switch {
	case err == nil:
		return found, match.ID
	case !errors.Is(err, identitysolver.ErrNoMatch):
		return busy, 0
	case peers.Done.Load():
		return stopped, 0
	case !s.mirror.Ready():
		return cutOff, 0
	}
	return absent, revision
}
