package admin

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/alarms"
)

const alarmCursor cursor = "alarm %d"

// MaxAlarmIDs is how many alarms one acknowledgement can name.
const MaxAlarmIDs = 1000

// ErrNoSuchAlarmEvent is ErrNoSuchRead for a stream of alarms.
var ErrNoSuchAlarmEvent = Malformed.errorf("no event of an alarm has had this ID")

type (
	// An Alarm tells of a door that was forced or held open, or of tampering.
	Alarm = alarms.Alarm
	// An AlarmEvent is the beginning, the end or the acknowledgement of an alarm.
	AlarmEvent = alarms.Event
	// An AlarmTally counts the alarms that an acknowledgement has changed.
	AlarmTally = alarms.Tally
)

// An AlarmScope chooses alarms by what never changes, as a caller words it. A zero field chooses all.
type AlarmScope struct {
	// Door is an ID or a label.
	Door, Gateway, Kind string
}

// An AlarmQuery chooses the alarms of a list. A zero field chooses all.
type AlarmQuery struct {
	AlarmScope
	Open, Unacknowledged bool
	// Since is inclusive and Until is exclusive.
	Since, Until time.Time
}

// ParseAlarmIDs reads the IDs of alarms.
func ParseAlarmIDs(texts []string) (ids []int64, _ error) {
	for _, text := range texts {
		id, err := strconv.ParseInt(text, 10, 64)
		if err != nil || id < 1 {
			return nil, Malformed.errorf("%.40q is not an alarm's ID, which is a number in the list of alarms", text)
		}
		ids = append(ids, id)
	}
	return ids, nil
}

func (s *Service) alarmFilter(ctx context.Context, scope AlarmScope) (alarms.Filter, error) {
	kind := alarms.Kind(scope.Kind)
	if kind != "" && !slices.Contains(alarms.Kinds, kind) {
		return alarms.Filter{}, Invalid.errorf("invalid kind: it is forced, held_open or tamper")
	}
	reads, err := s.ReadFilter(ctx, ReadQuery{Door: scope.Door, Gateway: scope.Gateway})
	return alarms.Filter{Door: reads.Door, Gateway: reads.Gateway, Kind: kind}, err
}

// Alarms lists alarms, the last that was received first.
func (s *Service) Alarms(ctx context.Context, q AlarmQuery, p Paging) (Page[Alarm], error) {
	var before int64
	if err := alarmCursor.read(p, &before); err != nil {
		return Page[Alarm]{}, err
	}
	filter, err := s.alarmFilter(ctx, q.AlarmScope)
	if err != nil {
		return Page[Alarm]{}, err
	}
	filter.Open, filter.Unacknowledged = q.Open, q.Unacknowledged
	filter.Since, filter.Until = q.Since, q.Until
	fetch := func(limit int) ([]Alarm, error) { return s.alarms.List(ctx, filter, before, limit) }
	return pageOf(s.limits, p, fetch, func(a Alarm) string { return alarmCursor.write(a.ID) })
}

// An Acknowledgement names alarms by their IDs, or else all of a door, a gateway or both.
type Acknowledgement struct {
	IDs           []int64
	Door, Gateway string
	// End also ends those that are open. It is for alarms whose gateway will never do so.
	End bool
}

// AcknowledgeAlarms records that an operator has seen to some alarms.
func (s *Service) AcknowledgeAlarms(ctx context.Context, a Acknowledgement) (AlarmTally, error) {
	byID, byPlace := len(a.IDs) > 0, a.Door != "" || a.Gateway != ""
	switch {
	case byID == byPlace:
		return AlarmTally{}, Invalid.errorf("name the alarms either by their IDs, or by their door or gateway")
	case len(a.IDs) > MaxAlarmIDs:
		return AlarmTally{}, Invalid.errorf("name at most %d alarms, or their door or gateway", MaxAlarmIDs)
	}
	filter, err := s.alarmFilter(ctx, AlarmScope{Door: a.Door, Gateway: a.Gateway})
	if err != nil {
		return AlarmTally{}, err
	}
	filter.IDs = a.IDs
	return s.alarms.Acknowledge(ctx, filter, a.End)
}

// FollowAlarms is FollowReads for the events of alarms.
func (s *Service) FollowAlarms(ctx context.Context, scope AlarmScope, after *int64) (*Stream[AlarmEvent], error) {
	var (
		filter         alarms.Filter
		pruned, newest int64
	)
	err := s.WithDatabase(ctx, func(ctx context.Context) (err error) {
		filter, err = s.alarmFilter(ctx, scope)
		if err == nil {
			pruned, newest, err = s.alarms.EventNumbers(ctx)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	sent := *cmp.Or(after, &newest)
	if sent < 0 || sent > newest {
		return nil, ErrNoSuchAlarmEvent
	}
	between := func(ctx context.Context, after, through int64) ([]AlarmEvent, error) {
		return s.alarms.Events(ctx, filter, after, through)
	}
	return &Stream[AlarmEvent]{
		service: s, between: between, sent: max(sent, pruned), newest: newest, awaitPoll: polling(s.newestAlarmEvent),
	}, nil
}

func (s *Service) newestAlarmEvent(ctx context.Context) (newest int64, err error) {
	err = s.WithDatabase(ctx, func(ctx context.Context) (err error) {
		_, newest, err = s.alarms.EventNumbers(ctx)
		return err
	})
	return newest, err
}

// FollowAlarms starts a stream that learns of new events from the portal's own polls.
func (p *Portal) FollowAlarms(ctx context.Context, scope AlarmScope, after *int64) (*Stream[AlarmEvent], error) {
	stream, err := p.Service.FollowAlarms(ctx, scope, after)
	if err != nil {
		return nil, err
	}
	return adopt(p, stream, func(c store.Counters) int64 { return c.Alarms })
}

// HasHadAlarms reports whether any alarm has ever been stored. It needs no database.
func (p *Portal) HasHadAlarms() bool { return p.mirror.Latest().Alarms > 0 }

// PendingAlarms returns up to limit of the alarms that are open or unacknowledged, and the number
// of all of them. The gateways have equal shares of the limit.
func (p *Portal) PendingAlarms(ctx context.Context, limit int) (some []Alarm, total int64, err error) {
	return p.alarms.Pending(ctx, limit)
}
