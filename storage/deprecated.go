package storage

// This file keeps the released names that have been replaced, most of them by the packages
// under internal/store. It holds no SQL, and nothing else in this module may use those names.
//
// The types are defined here, and are no aliases: a caller's documentation and messages
// would otherwise show a package that it cannot import.

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store/authorities"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/store/queries"
)

func (s *Store) authorities() authorities.Store { return authorities.New(s.db()) }
func (s *Store) queries() queries.Store         { return queries.New(s.db()) }
func (s *Store) deliveries() deliveries.Store   { return deliveries.New(s.db()) }

// convertAll converts each item of a list, and keeps a nil list nil.
func convertAll[From, To any](list []From, convert func(From) To) []To {
	var converted []To
	for _, item := range list {
		converted = append(converted, convert(item))
	}
	return converted
}

// RestoreGrant is Regrant for a tag that has room for 5 doors.
//
// Deprecated: Use Regrant, with the MaxDoors of the tag's transform.
func (s *Store) RestoreGrant(ctx context.Context, door uint32, tagID int64) error {
	return s.Regrant(ctx, door, tagID, releasedMaxDoors)
}

// An Authority is a supplier whose tags' certificates are trusted.
//
// Deprecated: Use the portal's HTTP API for authorities.
type Authority struct {
	Name        string
	Certificate []byte
	CreatedAt   time.Time
}

// TrustAuthority adds an authority.
//
// Deprecated: Use the portal's HTTP API for authorities.
func (s *Store) TrustAuthority(ctx context.Context, name string, certificate []byte) error {
	return s.authorities().Trust(ctx, name, certificate)
}

// DistrustAuthority removes an authority. Its tags stay enrolled, and are refused.
//
// Deprecated: Use the portal's HTTP API for authorities.
func (s *Store) DistrustAuthority(ctx context.Context, name string) error {
	return s.authorities().Distrust(ctx, name)
}

// Authorities returns all authorities, in the order of names.
//
// Deprecated: Use the portal's HTTP API for authorities.
func (s *Store) Authorities(ctx context.Context) ([]Authority, error) {
	list, err := s.authorities().List(ctx)
	return convertAll(list, func(a authorities.Authority) Authority { return Authority(a) }), err
}

// TrustedCertificates returns the authorities' certificates.
//
// Deprecated: Use the portal's HTTP API for authorities.
func (s *Store) TrustedCertificates(ctx context.Context) ([][]byte, error) {
	return s.authorities().Certificates(ctx)
}

// A NamedQuery is an EPCIS query that was stored. It never changes.
//
// Deprecated: Use the portal's HTTP API for named queries.
type NamedQuery struct {
	Name       string
	Definition string // JSON
}

// AddNamedQuery stores a query under a name that is free.
//
// Deprecated: Use the portal's HTTP API for named queries.
func (s *Store) AddNamedQuery(ctx context.Context, q NamedQuery) error {
	return s.queries().Add(ctx, queries.Query(q))
}

// DeleteNamedQuery deletes a query with its subscriptions.
//
// Deprecated: Use the portal's HTTP API for named queries.
func (s *Store) DeleteNamedQuery(ctx context.Context, name string) error {
	return s.queries().Delete(ctx, name)
}

// NamedQueries returns all queries, in the order of names.
//
// Deprecated: Use the portal's HTTP API for named queries.
func (s *Store) NamedQueries(ctx context.Context) ([]NamedQuery, error) {
	list, err := s.queries().List(ctx)
	return convertAll(list, func(q queries.Query) NamedQuery { return NamedQuery(q) }), err
}

// NamedQuery returns one query, or ErrNotFound.
//
// Deprecated: Use the portal's HTTP API for named queries.
func (s *Store) NamedQuery(ctx context.Context, name string) (NamedQuery, error) {
	q, err := s.queries().Get(ctx, name)
	return NamedQuery(q), err
}

// CaptureDelivery is the ID of the delivery to the repository.
//
// Deprecated: Use the portal's HTTP API for deliveries.
const CaptureDelivery = deliveries.Capture

// A Delivery is a destination of events, and how far it has got.
//
// Deprecated: Use the portal's HTTP API for deliveries.
type Delivery struct {
	ID          string
	Query       NamedQuery // zero for the repository
	Destination string
	CreatedAt   time.Time
	AfterRead   int64 // the ID of the last read that is dealt with
	Backlog     int64 // how many read IDs follow it, whether or not they match
	SetAside    int64
	DeliveredAt time.Time // zero if nothing has been delivered
	Fault       string    // why the last attempt failed, if it did
	Lease       Lease     // as it was when the delivery was fetched
}

func convertDelivery(d deliveries.Delivery) Delivery {
	return Delivery{
		ID:          d.ID,
		Query:       NamedQuery(d.Query),
		Destination: d.Destination,
		CreatedAt:   d.CreatedAt,
		AfterRead:   d.AfterRead,
		Backlog:     d.Backlog,
		SetAside:    d.SetAside,
		DeliveredAt: d.DeliveredAt,
		Fault:       d.Fault,
		Lease:       Lease(d.Lease),
	}
}

// A Subscription asks for the events of a named query.
//
// Deprecated: Use the portal's HTTP API for deliveries.
type Subscription struct {
	Query, Destination string
	Token              string    // signs the requests; may be empty
	Since              time.Time // of the first read to deliver; zero for the next read
}

// Deliveries returns all deliveries, from the oldest to the newest.
//
// Deprecated: Use the portal's HTTP API for deliveries.
func (s *Store) Deliveries(ctx context.Context) ([]Delivery, error) {
	list, err := s.deliveries().List(ctx)
	return convertAll(list, convertDelivery), err
}

// Subscribe adds a delivery.
//
// Deprecated: Use the portal's HTTP API for deliveries.
func (s *Store) Subscribe(ctx context.Context, sub Subscription) (Delivery, error) {
	d, err := s.deliveries().Subscribe(ctx, deliveries.Subscription{
		Query: sub.Query, Destination: sub.Destination, Token: sub.Token, Since: sub.Since,
	})
	return convertDelivery(d), err
}

// SignatureToken returns the token of a subscription.
//
// Deprecated: A portal does its own delivering.
func (s *Store) SignatureToken(ctx context.Context, d Delivery) ([]byte, error) {
	return s.deliveries().SignatureToken(ctx, deliveries.Delivery{ID: d.ID, Destination: d.Destination})
}

// StartCapture adds the delivery to the repository, or gives it a new destination.
//
// Deprecated: A portal does its own delivering.
func (s *Store) StartCapture(ctx context.Context, destination string) error {
	return s.deliveries().StartCapture(ctx, destination)
}

// DeleteDelivery ends a delivery, and forgets what it has set aside.
//
// Deprecated: Use the portal's HTTP API for deliveries.
func (s *Store) DeleteDelivery(ctx context.Context, id string) error {
	return s.deliveries().Delete(ctx, id)
}

// ErrLeaseLost means that another portal has the delivery, or that it is deleted.
//
// Deprecated: A portal does its own delivering.
var ErrLeaseLost = deliveries.ErrLeaseLost

// A Lease is the right to work on a delivery.
//
// Deprecated: A portal does its own delivering.
type Lease deliveries.Lease

// Free reports whether nobody holds the lease.
//
// Deprecated: A portal does its own delivering.
func (l Lease) Free() bool { return deliveries.Lease(l).Free() }

// Lease returns the state of a delivery's lease, or ErrNotFound.
//
// Deprecated: A portal does its own delivering.
func (s *Store) Lease(ctx context.Context, delivery string) (Lease, error) {
	l, err := s.deliveries().Lease(ctx, delivery)
	return Lease(l), err
}

// TakeLease takes a lease that is still as it was seen, and returns the delivery with
// the new one.
//
// Deprecated: A portal does its own delivering.
func (s *Store) TakeLease(ctx context.Context, seen Lease) (Delivery, error) {
	d, err := s.deliveries().TakeLease(ctx, deliveries.Lease(seen))
	return convertDelivery(d), err
}

// RenewLease shows that the holder is alive, and has dealt with all reads up to afterRead.
//
// Deprecated: A portal does its own delivering.
func (s *Store) RenewLease(ctx context.Context, l Lease, afterRead int64) error {
	return s.deliveries().RenewLease(ctx, deliveries.Lease(l), afterRead)
}

// ReleaseLease lets another portal go on at once.
//
// Deprecated: A portal does its own delivering.
func (s *Store) ReleaseLease(ctx context.Context, l Lease, afterRead int64) error {
	return s.deliveries().ReleaseLease(ctx, deliveries.Lease(l), afterRead)
}

// MarkDelivered records that the events of some reads, in ascending order, have arrived.
//
// Deprecated: A portal does its own delivering.
func (s *Store) MarkDelivered(ctx context.Context, l Lease, readIDs []int64) error {
	return s.deliveries().MarkDelivered(ctx, deliveries.Lease(l), readIDs)
}

// MarkFault records why an attempt failed.
//
// Deprecated: A portal does its own delivering.
func (s *Store) MarkFault(ctx context.Context, l Lease, fault string) error {
	return s.deliveries().MarkFault(ctx, deliveries.Lease(l), fault)
}

// A RefusedEvent is one that the repository did not take, and that is set aside.
//
// Deprecated: Use the portal's HTTP API for deliveries.
type RefusedEvent struct {
	ReadID    int64
	EPC       epc.EPC
	Gateway   string
	ReadAt    time.Time
	Reason    string
	RefusedAt time.Time
	Retrying  bool
}

// SetAside records that the repository refused the event of a read.
//
// Deprecated: A portal does its own delivering.
func (s *Store) SetAside(ctx context.Context, l Lease, readID int64, reason string) error {
	return s.deliveries().SetAside(ctx, deliveries.Lease(l), readID, reason)
}

// RefusedEvents returns the next events that are set aside, in the order of reads.
//
// Deprecated: Use the portal's HTTP API for deliveries.
func (s *Store) RefusedEvents(ctx context.Context, afterRead int64, limit int) ([]RefusedEvent, error) {
	list, err := s.deliveries().RefusedEvents(ctx, afterRead, limit)
	return convertAll(list, func(e deliveries.RefusedEvent) RefusedEvent { return RefusedEvent(e) }), err
}

// RetryRefused asks for another attempt at the event of a read, or at all that are set
// aside if readID is zero. It returns their number.
//
// Deprecated: Use the portal's HTTP API for deliveries.
func (s *Store) RetryRefused(ctx context.Context, readID int64) (int64, error) {
	return s.deliveries().RetryRefused(ctx, readID)
}

// DiscardRefused gives up the event of a read, or all that are set aside if readID is
// zero. It returns their number.
//
// Deprecated: Use the portal's HTTP API for deliveries.
func (s *Store) DiscardRefused(ctx context.Context, readID int64) (int64, error) {
	return s.deliveries().DiscardRefused(ctx, readID)
}

// ReadsToRetry returns the lowest IDs that RetryRefused has named.
//
// Deprecated: A portal does its own delivering.
func (s *Store) ReadsToRetry(ctx context.Context, limit int) ([]int64, error) {
	return s.deliveries().ReadsToRetry(ctx, limit)
}
