package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addSubscriptionRoutes() {
	const path = queriesPath + "/{name}/subscriptions"
	query(s, route{method: http.MethodGet, path: path, role: storage.RoleAdmin,
		id: "list-subscriptions", summary: "The subscriptions to a named query"}, s.listSubscriptions)
	query(s, route{method: http.MethodPost, path: path, role: storage.RoleAdmin, status: http.StatusCreated,
		id: "subscribe", summary: "Send the events of a named query to a webhook"}, s.subscribe)
	query(s, route{method: http.MethodGet, path: path + "/{id}", role: storage.RoleAdmin,
		id: "get-subscription", summary: "A subscription"}, s.getSubscription)
	query(s, route{method: http.MethodDelete, path: path + "/{id}", role: storage.RoleAdmin,
		id: "unsubscribe", summary: "End a subscription"}, s.unsubscribe)
}

type subscription struct {
	ID            string            `json:"subscriptionID"`
	Dest          string            `json:"dest"`
	Stream        bool              `json:"stream,omitempty"`
	Schedule      map[string]string `json:"schedule,omitempty"`
	ReportIfEmpty *bool             `json:"reportIfEmpty,omitempty"`
	Format        string            `json:"epcFormat"`
	Since         time.Time         `json:"initialRecordTime,omitzero"`
	LastRun       time.Time         `json:"minRecordTime,omitzero" doc:"When the last run began"`
	Created       time.Time         `json:"createdAt"`
	Notified      time.Time         `json:"lastNotifiedAt,omitzero"`
}

func ofSubscription(d admin.Delivery) subscription {
	sub := subscription{
		ID: d.ID, Dest: d.Destination, Stream: d.Schedule.IsZero(), Format: cmp.Or(d.EPCFormat, admin.DefaultEPCFormat),
		Since: d.Since, Created: d.CreatedAt, Notified: d.DeliveredAt,
	}
	if !sub.Stream {
		sub.Schedule, sub.ReportIfEmpty = d.Schedule.Fields(), &d.ReportIfEmpty
		sub.LastRun = cmp.Or(d.Run.At, d.Since, d.CreatedAt)
	}
	return sub
}

type newSubscription struct {
	Dest   string    `json:"dest"`
	Token  string    `json:"signatureToken,omitempty"`
	Stream *bool     `json:"stream,omitempty"`
	Since  time.Time `json:"initialRecordTime,omitzero" required:"false"`
	// The schedule is checked here and not by its schema, so that a fault gets the standard's exception.
	Schedule      json.RawMessage `json:"schedule,omitempty" doc:"An EPCIS QuerySchedule, in UTC"`
	ReportIfEmpty bool            `json:"reportIfEmpty,omitempty" doc:"Whether a run without events is sent too"`
}

// TransformSchema puts the schedule's fields into the OpenAPI document. The schedule gets no
// type, since huma would then check it.
func (newSubscription) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	field := func(values string) *huma.Schema {
		return &huma.Schema{Type: huma.TypeString, Description: "A list such as 1,[3-5], of " + values}
	}
	s.Properties["schedule"].Properties = map[string]*huma.Schema{
		"second":     field("0 to 59. The default is 0"),
		"minute":     field("0 to 59"),
		"hour":       field("0 to 23"),
		"dayOfMonth": field("1 to 31"),
		"month":      field("1 to 12"),
		"dayOfWeek":  field("1 (Monday) to 7"),
	}
	return s
}

// timetable returns the schedule, which is zero for a stream.
func (sub newSubscription) timetable() (none admin.Timetable, err error) {
	var given map[string]json.RawMessage
	if len(sub.Schedule) > 0 && json.Unmarshal(sub.Schedule, &given) != nil {
		return none, errors.New(`give an object such as {"hour": "1", "minute": "5"}`)
	}
	scheduled := given != nil
	if sub.Stream != nil && *sub.Stream == scheduled {
		return none, errors.New(`give either a schedule or "stream": true`)
	}
	if !scheduled {
		return none, nil
	}
	fields := map[string]string{}
	for name, value := range given {
		var text string
		if json.Unmarshal(value, &text) != nil {
			text = string(value) // the binding's examples have bare numbers too
		}
		fields[name] = text
	}
	return admin.NewTimetable(fields)
}

func badControls(detail string) error {
	return &huma.ErrorModel{
		Type: "epcisException:SubscriptionControlsException", Status: http.StatusBadRequest,
		Title: http.StatusText(http.StatusBadRequest), Detail: detail,
	}
}

func (s *server) subscribe(ctx context.Context, in *struct {
	Name   string `path:"name"`
	Format string `header:"GS1-EPC-Format" doc:"Always_GS1_Digital_Link, or else the webhook gets URNs"`
	Body   newSubscription
}) (*located[subscription], error) {
	sub := in.Body
	schedule, err := sub.timetable()
	if err != nil {
		return nil, badControls("schedule: " + err.Error())
	}
	d, err := s.Admin.Subscribe(ctx, admin.NewSubscription{
		Query: in.Name, Destination: sub.Dest, Token: sub.Token, Since: sub.Since,
		Controls: admin.SubscriptionControls{
			EPCFormat: in.Format, Schedule: schedule, ReportIfEmpty: sub.ReportIfEmpty,
		},
	})
	if wrong, ok := errors.AsType[admin.FieldError](err); ok && wrong.Field == "reportIfEmpty" {
		return nil, badControls(wrong.Error())
	}
	return &located[subscription]{queriesPath + "/" + in.Name + "/subscriptions/" + d.ID, ofSubscription(d)}, err
}

func (s *server) listSubscriptions(ctx context.Context, in *struct {
	Name string `path:"name"`
	ListPaging
}) (*linkedPage[subscription], error) {
	all, err := s.Admin.Subscriptions(ctx, in.Name)
	id := func(sub subscription) string { return sub.ID }
	return linkedPageOf(viewsOf(all, ofSubscription), id, queriesPath+"/"+in.Name+"/subscriptions", in.ListPaging), err
}

type subscriptionPath struct {
	Name string `path:"name"`
	ID   string `path:"id"`
}

func (s *server) getSubscription(ctx context.Context, in *subscriptionPath) (*body[subscription], error) {
	d, err := s.Admin.Subscription(ctx, in.Name, in.ID)
	return &body[subscription]{ofSubscription(d)}, err
}

func (s *server) unsubscribe(ctx context.Context, in *subscriptionPath) (*noContent, error) {
	return nil, s.Admin.Unsubscribe(ctx, in.Name, in.ID)
}
