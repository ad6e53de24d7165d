package view

import (
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/transforms"
)

// An Alarm tells of a door that was forced or held open, or of tampering.
type Alarm struct {
	ID             int64  `json:"id"`
	Kind           string `json:"kind" enum:"forced,held_open,tamper"`
	Time           string `json:"time" format:"date-time" doc:"When it happened"`
	ReceivedAt     string `json:"received_at" format:"date-time" doc:"Later than time after an outage"`
	Door           string `json:"door,omitempty"`
	DoorLabel      string `json:"door_label,omitempty"`
	ClaimedDoor    string `json:"claimed_door,omitempty" doc:"In place of a door that is unknown or not the gateway's"`
	Gateway        string `json:"gateway"`
	Source         string `json:"source" doc:"The contact or the device"`
	EndedAt        string `json:"ended_at,omitempty" format:"date-time" doc:"Absent while the alarm is open"`
	EndedBy        string `json:"ended_by,omitempty" doc:"Absent if the gateway has ended it"`
	AcknowledgedAt string `json:"acknowledged_at,omitempty" format:"date-time"`
	AcknowledgedBy string `json:"acknowledged_by,omitempty"`
}

// OfAlarm returns the view of a.
func OfAlarm(a admin.Alarm) Alarm {
	v := Alarm{
		ID: a.ID, Kind: string(a.Kind), Time: Time(a.Raised), ReceivedAt: Time(a.Received),
		Door: transforms.DoorID(a.Door).String(), DoorLabel: a.DoorLabel,
		ClaimedDoor: transforms.DoorID(a.ClaimedDoor).String(), Gateway: a.Gateway, Source: a.Source,
	}
	if !a.Ended.IsZero() {
		v.EndedAt, v.EndedBy = Time(a.Ended.At), a.Ended.By
	}
	if !a.Acknowledged.IsZero() {
		v.AcknowledgedAt, v.AcknowledgedBy = Time(a.Acknowledged.At), a.Acknowledged.By
	}
	return v
}

// An AlarmEvent is one step of an alarm, with the alarm as that step has left it.
type AlarmEvent struct {
	Event string `json:"event" enum:"raised,ended,acknowledged"`
	Alarm Alarm  `json:"alarm"`
}

// OfAlarmEvent returns the view of e.
func OfAlarmEvent(e admin.AlarmEvent) AlarmEvent { return AlarmEvent{string(e.Step), OfAlarm(e.Alarm)} }
