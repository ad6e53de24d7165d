package view

import (
	"encoding/json"
	"net/url"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// A Delivery is a subscription or the forwarding to a repository.
type Delivery struct {
	ID            string `json:"id" doc:"A subscription's ID, or 'capture' for the repository"`
	Query         string `json:"query,omitempty"`
	Destination   string `json:"destination" doc:"Only the scheme and the host: the rest may be a secret"`
	Backlog       int64  `json:"backlog" doc:"Reads yet to be looked at"`
	SetAside      int64  `json:"set_aside"`
	LastDelivered string `json:"last_delivered,omitempty"`
	Fault         string `json:"fault,omitempty" doc:"Why the last attempt failed"`
	EPCFormat     string `json:"epc_format,omitempty" doc:"The GS1-EPC-Format that a subscription asked for"`
	Schedule      string `json:"schedule,omitempty" doc:"When a subscription runs, in UTC, unless it is a stream"`
	ReportIfEmpty bool   `json:"report_if_empty,omitempty"`
	NextRun       string `json:"next_run,omitempty"`
	Waiting       int64  `json:"waiting,omitempty" doc:"Reads that wait for the next run, and are no backlog"`
}

// OfDelivery returns the view of a delivery.
func OfDelivery(d admin.Delivery) Delivery {
	v := Delivery{
		ID: d.ID, Query: d.Query.Name, Backlog: d.Backlog, SetAside: d.SetAside, Fault: d.Fault,
		EPCFormat: d.EPCFormat, Schedule: d.Schedule.String(), ReportIfEmpty: d.ReportIfEmpty, Waiting: d.Waiting,
	}
	if !d.Schedule.IsZero() {
		v.NextRun = Time(d.NextRun())
	}
	if u, err := url.Parse(d.Destination); err == nil {
		v.Destination = u.Scheme + "://" + u.Host
	}
	if !d.DeliveredAt.IsZero() {
		v.LastDelivered = Time(d.DeliveredAt)
	}
	return v
}

// A RefusedEvent is one that the repository did not take.
type RefusedEvent struct {
	Read      int64     `json:"read" doc:"The number by which to retry or discard it"`
	EPC       epc.Forms `json:"epc"`
	Gateway   string    `json:"gateway"`
	Time      string    `json:"time"`
	Reason    string    `json:"reason"`
	RefusedAt string    `json:"refused_at"`
	Retrying  bool      `json:"retrying"`
}

// OfRefusedEvent returns the view of an event that is set aside.
func OfRefusedEvent(e admin.RefusedEvent) RefusedEvent {
	return RefusedEvent{e.ReadID, e.EPC.Forms(), e.Gateway, Time(e.ReadAt), e.Reason, Time(e.RefusedAt), e.Retrying}
}

// A NamedQuery is an EPCIS query that has been stored.
type NamedQuery struct {
	Name  string          `json:"name"`
	Query json.RawMessage `json:"query"`
}

// OfNamedQuery returns the view of q.
func OfNamedQuery(q admin.NamedQuery) NamedQuery { return NamedQuery{q.Name, []byte(q.Definition)} }
