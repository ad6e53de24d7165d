package admin

import (
	"context"
	"errors"
	"regexp"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/storage"
)

// GatewayPattern matches what a read can have as its gateway: a gateway's name, the
// address of a plain peer, or "(tap)".
const GatewayPattern = `^[A-Za-z0-9._:()-]{1,64}$`

var gatewayPattern = regexp.MustCompile(GatewayPattern)

const readCursor cursor = "read %d %d"

// A ReadQuery is a choice of reads as a caller words it. A zero field chooses all.
type ReadQuery struct {
	EPC, Gateway, Reader, Door, Person string
	// Since is inclusive and Until is exclusive.
	Since, Until time.Time
}

// ReadFilter checks a query, and returns its filter. The door may be given by its label.
func (s *Service) ReadFilter(ctx context.Context, q ReadQuery) (storage.ReadFilter, error) {
	filter := storage.ReadFilter{Gateway: q.Gateway, Reader: q.Reader, Since: q.Since, Until: q.Until}
	if q.Gateway != "" && !gatewayPattern.MatchString(q.Gateway) {
		return filter, Invalid.errorf("invalid gateway: give its name, or the address of a plain peer")
	}
	if !isLine(q.Reader, hip.MaxReaderName) {
		return filter, Invalid.errorf("invalid reader: its name is one line of at most %d bytes", hip.MaxReaderName)
	}
	if q.EPC != "" {
		id, err := ParseEPC(q.EPC)
		if err != nil {
			return filter, err
		}
		filter.Identity = &id
	}
	if q.Door != "" {
		door, err := s.FindDoor(ctx, q.Door)
		if err != nil {
			return filter, err
		}
		filter.Door = uint32(door)
	}
	if q.Person != "" {
		person, err := s.findPerson(ctx, q.Person)
		if err != nil {
			return filter, err
		}
		filter.PersonID = person.ID
	}
	return filter, nil
}

// Reads lists the reads that pass a filter, the newest first.
func (s *Service) Reads(ctx context.Context, filter storage.ReadFilter, p Paging) (Page[storage.Read], error) {
	var (
		before storage.ReadPosition
		millis int64
	)
	if err := readCursor.read(p, &millis, &before.ID); err != nil {
		return Page[storage.Read]{}, err
	}
	if before.ID != 0 {
		before.Time = time.UnixMilli(millis)
	}
	fetch := func(limit int) ([]storage.Read, error) { return s.store.Reads(ctx, filter, before, limit) }
	return pageOf(s.limits, p, fetch, func(r storage.Read) string { return readCursor.write(r.Time.UnixMilli(), r.ID) })
}

var errUnknownHIT = NotFound.errorf("no tag has proved this HIT")

// Resolve returns the first read that proved a HIT.
func (s *Service) Resolve(ctx context.Context, hit hip.HIT) (storage.Read, error) {
	read, err := s.store.Resolve(ctx, hit)
	if errors.Is(err, storage.ErrNotFound) {
		return read, errUnknownHIT
	}
	return read, err
}
