package delivery_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/delivery"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

// A move is what happens to one document.
type move struct {
	verdict error
	hasJob  bool
	// After a crash at "submit" or "await", nothing more reaches the database.
	crashAt string
	// judge, if set, gives the verdict by the document's reads.
	judge func(reads []string) error
}

func (m move) isYes() bool {
	refusal, refused := errors.AsType[*epcis.RefusedError](m.verdict)
	return !errors.Is(m.verdict, errDown) && (!refused || refusal.AfterYes)
}

var (
	errDown = errors.New("down")
	moves   = []move{
		{}, {hasJob: true}, {crashAt: "submit"}, {hasJob: true, crashAt: "submit"}, {hasJob: true, crashAt: "await"},
		{verdict: errDown},
		{verdict: &epcis.RefusedError{}},
		{verdict: &epcis.RefusedError{TooLarge: true}},
		{verdict: &epcis.UnconfirmedError{Intercepted: true}},
		{verdict: &epcis.UnconfirmedError{}, hasJob: true},
		{verdict: &epcis.UnconfirmedError{RolledBack: true}, hasJob: true},
		{verdict: &epcis.RefusedError{AfterYes: true}},
		{verdict: &epcis.RefusedError{AfterYes: true}, hasJob: true},
		{verdict: &epcis.RefusedError{AfterYes: true, Partial: true}, hasJob: true},
		{verdict: &epcis.RefusedError{AfterYes: true, TooLarge: true}, hasJob: true},
	}
)

// A model is a repository that repeats a list of moves.
type model struct {
	moves []move
	crash func()

	sent      int
	jobs      map[string]move
	yeses     map[string]int  // by read
	confirmed map[string]bool // by read
}

func (m *model) Submit(_ context.Context, document []byte) (job string, err error) {
	next := m.moves[m.sent%len(m.moves)]
	if next.judge != nil {
		next.verdict = next.judge(readsOf(document))
	}
	m.sent++
	for _, read := range readsOf(document) {
		if next.isYes() {
			m.yeses[read]++
		}
		m.confirmed[read] = m.confirmed[read] || next.verdict == nil
	}
	if next.crashAt == "submit" {
		m.crash()
	}
	if !next.hasJob {
		return "", next.verdict
	}
	job = fmt.Sprint(m.sent)
	m.jobs[job] = next
	return job, nil
}

func (m *model) Await(_ context.Context, job string) error {
	known := m.jobs[job]
	if known.crashAt == "await" {
		m.jobs[job] = move{verdict: known.verdict}
		m.crash()
	}
	return known.verdict
}

// forwarder returns a function that forwards a site's reads to a model from the start,
// with a new lease and no memory after each failure.
func forwarder(t *testing.T, s *site.Site) func(...move) (*model, deliveries.Delivery) {
	ctx, db := t.Context(), stored(s)
	reads := need.Must(mirror.New(ctx, s.Store, nil, zap.NewNop()))
	service := need.Must(delivery.New(ctx, delivery.Config{}, s.Store, reads, prometheus.NewRegistry(), zap.NewNop()))
	need.NoError(t, db.StartCapture(ctx, "model"))
	take := func() deliveries.Delivery {
		return need.Must(db.TakeLease(ctx, need.Must(db.Lease(ctx, deliveries.Capture))))
	}
	return func(moves ...move) (*model, deliveries.Delivery) {
		need.NoError(t, db.Delete(ctx, deliveries.Capture))
		need.NoError(t, db.StartCapture(ctx, "model"))
		m := &model{
			moves: moves, crash: func() { take() },
			jobs: map[string]move{}, yeses: map[string]int{}, confirmed: map[string]bool{},
		}
		d := take()
		for tries := 0; tries < 8 && d.Backlog > 0; tries++ {
			_ = service.ForwardOnce(ctx, d, m) // the caller judges by what is stored
			d = take()
		}
		return m, d
	}
}

func TestWhateverARepositoryDoesYesesAreBoundedAndNothingIsLost(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	s.Tags("hmac", 3)
	record(t, s, 1, 2)
	const bound = 3 + 1 // the doubts, and one halving
	forward := forwarder(t, s)
	seeded.Check(t, func(r *rapid.T) {
		m, d := forward(rapid.SliceOfN(rapid.SampledFrom(moves), 1, 4).Draw(r, "moves")...)
		aside := need.Must(stored(s).RefusedEvents(t.Context(), 0, 9))
		for read := int64(1); read <= 2; read++ {
			name := fmt.Sprint(read)
			isAside := slices.ContainsFunc(aside, func(e deliveries.RefusedEvent) bool { return e.ReadID == read })
			if m.yeses[name] > bound {
				r.Fatalf("read %d got %d yeses", read, m.yeses[name])
			}
			if read <= d.AfterRead && !isAside && !m.confirmed[name] {
				r.Fatalf("read %d is lost", read)
			}
		}
	})
}

func TestTheSameTroubleEveryTime(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	s.Tags("hmac", 5)
	record(t, s, 1, 2, 3, 4)
	forward := forwarder(t, s)
	for name, c := range map[string]struct {
		move           move
		yeses          int
		aside, backlog int64
	}{
		"a restart during the job":  {move{hasJob: true, crashAt: "await"}, 1, 0, 0},
		"the answer is not stored":  {move{crashAt: "submit"}, 3, 4, 0},
		"the job is lost":           {move{verdict: &epcis.UnconfirmedError{}, hasJob: true}, 1, 4, 0},
		"the job fails":             {move{verdict: &epcis.UnconfirmedError{RolledBack: true}, hasJob: true}, 3, 4, 0},
		"a login page":              {move{verdict: &epcis.UnconfirmedError{Intercepted: true}}, 1, 4, 0},
		"all documents are refused": {move{verdict: &epcis.RefusedError{}}, 0, 0, 4},
		"all jobs blame events":     {move{verdict: &epcis.RefusedError{AfterYes: true}, hasJob: true}, 3, 0, 4},
		"all are too large":         {move{verdict: &epcis.RefusedError{TooLarge: true}}, 0, 0, 4},
	} {
		if m, d := forward(c.move); m.yeses["1"] != c.yeses || d.SetAside != c.aside || d.Backlog != c.backlog {
			t.Errorf("%s: %d yeses, %d set aside, a backlog of %d", name, m.yeses["1"], d.SetAside, d.Backlog)
		}
	}
}

func TestOnlyBadEventsAreBlamed(t *testing.T) {
	t.Parallel()
	s := site.New(t, testdb.SQLite(t))
	s.Tags("hmac", 9)
	record(t, s, 1, 2, 3, 4, 5, 6, 7, 8)
	forward := forwarder(t, s)
	for name, c := range map[string]struct {
		bad            string // a digit for each read
		takes          int    // the documents that it stores before it refuses all
		aside, backlog int64
	}{
		"it breaks in the middle of a batch":    {"8", 1, 0, 4},
		"it breaks after a bad event":           {"1", 2, 1, 4},
		"it breaks after it has taken the last": {"1235", 2, 3, 4},
		"most events are bad":                   {"124578", 9, 4, 2},
		"a long run of bad events":              {"1234567", 9, 7, 0},
	} {
		_, d := forward(move{judge: func(reads []string) error {
			if c.takes == 0 || strings.ContainsAny(strings.Join(reads, ""), c.bad) {
				return &epcis.RefusedError{Reason: "not valid"}
			}
			c.takes--
			return nil
		}})
		if d.SetAside != c.aside || d.Backlog != c.backlog {
			t.Errorf("%s: %d set aside, a backlog of %d", name, d.SetAside, d.Backlog)
		}
	}
}
