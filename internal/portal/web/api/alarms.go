package api

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addAlarmRoutes() {
	query(s, route{method: http.MethodGet, path: "/v1/alarms", role: storage.RoleRead,
		id: "list-alarms", summary: "Forced and held doors, and tampering, the last received first"}, s.listAlarms)
	stream(s, route{method: http.MethodGet, path: "/v1/alarms/stream", role: storage.RoleRead,
		id: "stream-alarms", summary: "Alarms as they begin, end and are acknowledged, as server-sent events"},
		`step of an alarm, {"event": "raised", "ended" or "acknowledged", "alarm": as in the list}`,
		s.followAlarms, func(e admin.AlarmEvent) (int64, any) { return e.Number, view.OfAlarmEvent(e) })
	query(s, route{method: http.MethodPost, path: "/v1/alarms/acknowledge", role: storage.RoleAdmin,
		id: "acknowledge-alarms", summary: "Acknowledge some alarms, or all of a door or a gateway"},
		s.acknowledgeAlarms)
}

// AlarmScope is the query parameters that select alarms or their events. It is exported for huma.
type AlarmScope struct {
	Door    string      `query:"door" doc:"8 hex digits, or the door's label"`
	Gateway readGateway `query:"gateway" doc:"A gateway's name"`
	Kind    string      `query:"kind" enum:"forced,held_open,tamper"`
}

func (a AlarmScope) scope() admin.AlarmScope {
	return admin.AlarmScope{Door: a.Door, Gateway: string(a.Gateway), Kind: a.Kind}
}

func (s *server) listAlarms(ctx context.Context, in *struct {
	AlarmScope
	Open           bool      `query:"open" doc:"Only the alarms that have not ended"`
	Unacknowledged bool      `query:"unacknowledged" doc:"Only the alarms that nobody has acknowledged"`
	Since          time.Time `query:"since" doc:"Inclusive"`
	Until          time.Time `query:"until" doc:"Exclusive"`
	Paging
}) (*body[page[view.Alarm]], error) {
	q := admin.AlarmQuery{
		AlarmScope: in.scope(), Open: in.Open, Unacknowledged: in.Unacknowledged, Since: in.Since, Until: in.Until,
	}
	alarms, err := s.Admin.Alarms(ctx, q, in.paging())
	return pageOf(alarms, view.OfAlarm), err
}

func (s *server) followAlarms(ctx context.Context, in *struct {
	AlarmScope
	Resumption
}) (*admin.Stream[admin.AlarmEvent], error) {
	after, err := in.after()
	if err != nil {
		return nil, err
	}
	return s.Admin.FollowAlarms(ctx, in.scope(), after)
}

type acknowledgement struct {
	IDs     []int64 `json:"ids,omitempty"`
	Door    string  `json:"door,omitempty" doc:"In place of ids, all alarms of the door with this ID or label"`
	Gateway string  `json:"gateway,omitempty" doc:"In place of ids, all alarms of this gateway"`
	End     bool    `json:"end,omitempty" doc:"Also end those that are open, as when their gateway is gone"`
}

// TransformSchema puts admin's limit into the OpenAPI document.
func (acknowledgement) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	ids := s.Properties["ids"]
	ids.MaxItems = new(admin.MaxAlarmIDs)
	ids.PrecomputeMessages()
	return s
}

type alarmTally struct {
	Acknowledged int64 `json:"acknowledged" doc:"Without those that had been acknowledged before"`
	Ended        int64 `json:"ended"`
}

func (s *server) acknowledgeAlarms(ctx context.Context, in *body[acknowledgement]) (*body[alarmTally], error) {
	tally, err := s.Admin.AcknowledgeAlarms(ctx, admin.Acknowledgement(in.Body))
	return &body[alarmTally]{alarmTally(tally)}, err
}
