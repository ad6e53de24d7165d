package admin

import (
	"context"
	"math"
	"time"
)

// Limits say how much one front end may ask for. The portal's own front ends get
// less than the command line, since they share a process with the way of a read.
type Limits struct {
	// Queries and Imports are how many of each may run at a time. They keep database
	// connections free for the commits of reads.
	Queries, Imports int64
	// ListSize is the most bytes in a tag list.
	ListSize int64
	// ListTime is how long an import may take, or zero for as long as it needs.
	ListTime time.Duration
	// Processors is how many of them one import may keep busy with the derivation of keys.
	Processors int
	// Streams is how many streams of any kind a running portal serves at a time.
	Streams int64
	// Enrolment is the most tags in one enrolment.
	Enrolment int64
	// DoorGateways is the most gateways that a door can be limited to.
	DoorGateways int
	// PageSize is the size of a page unless the caller chooses one, up to MaxPageSize.
	PageSize, MaxPageSize int
}

const unlimited = math.MaxInt

// The limits of the three front ends.
var (
	CommandLineLimits = Limits{
		Queries: unlimited, Imports: unlimited, ListSize: math.MaxInt64, Processors: unlimited,
		Enrolment: 100_000_000, DoorGateways: unlimited, PageSize: 5000, MaxPageSize: 5000,
	}
	APILimits = Limits{
		Queries: 8, Imports: 2, Streams: 256, ListSize: 256 << 20, ListTime: 10 * time.Minute, Processors: 1,
		Enrolment: 10_000, DoorGateways: 256, PageSize: 100, MaxPageSize: 1000,
	}
	ConsoleLimits = Limits{
		Queries: 3, Imports: 1, ListSize: 256 << 20, ListTime: 10 * time.Minute,
		Enrolment: 10_000, DoorGateways: 256, PageSize: 50, MaxPageSize: 50,
	}
)

// RequestTime bounds a request's work in the database, with the wait for its turn.
const RequestTime = 15 * time.Second

// Limits returns those of this service.
func (s *Service) Limits() Limits { return s.limits }

// WithDatabase waits until fewer than Limits.Queries requests are using the database,
// and then calls use. A server runs each request's operations inside it, except those
// that say that they take their own turn. Calls must not be nested.
func (s *Service) WithDatabase(ctx context.Context, use func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, RequestTime)
	defer cancel()
	if err := s.turns.Acquire(ctx, 1); err != nil {
		return err
	}
	defer s.turns.Release(1)
	return use(ctx)
}
