package relay

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/hip"
)

// AlarmsTopic is the topic of the questions in which a gateway reports alarms. Each question is an
// [AlarmReport]. The answer is the one byte [Applied], once all of it is committed.
const AlarmsTopic hip.Suite = 0xFFFE

// MaxAlarmReportSize lets a report travel in one datagram.
const MaxAlarmReportSize = partSize

// AlarmChangeSize is the size of a change without its source's name.
const AlarmChangeSize = 8 + 8 + 1 + 1 + 4 + 8 + 1

// ErrBadAlarms means that a report of alarms breaks the format.
var ErrBadAlarms = errors.New("the report of alarms is malformed")

// An AlarmKind says what is wrong at a door.
type AlarmKind uint8

// The kinds of alarm.
const (
	Forced   AlarmKind = iota + 1 // the door has opened without a grant or a request to exit
	HeldOpen                      // it has stayed open for too long
	Tamper                        // a device's case is open, or a supervised input is cut or shorted
)

// An AlarmReport has one change or more, in the order in which they happened.
type AlarmReport []AlarmChange

// An AlarmChange raises an alarm, or says that its cause is gone:
//
//	run (8) | number (8) | kind (1) | raised (1) | door (4) | age in milliseconds (8) |
//	length of the source's name (1) | name (0 to 128)
//
// A change that is not Raised ends the gateway's open alarms of the same kind and source, whichever
// run has raised them. There need be none: a gateway that starts sends one for each source that it
// finds in order, since an earlier process may have left an alarm open.
type AlarmChange struct {
	// Run is drawn at random by each process, and Number counts its changes from 1. Together they
	// name the change, so that one which comes twice counts once. A run's changes must be sent in
	// order, since a portal skips every number up to the last that it has applied.
	Run, Number uint64
	Kind        AlarmKind
	Raised      bool
	// Door is zero for a device at no door.
	Door uint32
	// Age is how long before the sending it happened, so the gateway's clock may be wrong.
	Age time.Duration
	// Source names the contact or the device.
	Source string
}

// Append appends the report to out. The caller keeps to MaxAlarmReportSize and hip.MaxReaderName.
func (r AlarmReport) Append(out []byte) []byte {
	for _, c := range r {
		var raised byte
		if c.Raised {
			raised = 1
		}
		out = binary.BigEndian.AppendUint64(out, c.Run)
		out = binary.BigEndian.AppendUint64(out, c.Number)
		out = append(out, byte(c.Kind), raised)
		out = binary.BigEndian.AppendUint32(out, c.Door)
		out = binary.BigEndian.AppendUint64(out, uint64(min(max(c.Age, 0), maxAge).Milliseconds()))
		out = append(out, byte(len(c.Source)))
		out = append(out, c.Source...)
	}
	return out
}

// ParseAlarmReport decodes a report. Its only error is ErrBadAlarms.
func ParseAlarmReport(wire []byte) (AlarmReport, error) {
	if len(wire) == 0 || len(wire) > MaxAlarmReportSize {
		return nil, ErrBadAlarms
	}
	var report AlarmReport
	for len(wire) > 0 {
		c, ok := firstAlarmChange(wire)
		if !ok {
			return nil, ErrBadAlarms
		}
		report = append(report, c)
		wire = wire[AlarmChangeSize+len(c.Source):]
	}
	return report, nil
}

func firstAlarmChange(wire []byte) (c AlarmChange, ok bool) {
	if len(wire) < AlarmChangeSize {
		return c, false
	}
	c.Run = binary.BigEndian.Uint64(wire)
	c.Number = binary.BigEndian.Uint64(wire[8:])
	c.Kind = AlarmKind(wire[16])
	raised := wire[17]
	c.Door = binary.BigEndian.Uint32(wire[18:])
	millis := binary.BigEndian.Uint64(wire[22:])
	nameSize := int(wire[30])
	switch {
	case int64(c.Number) < 1, c.Kind < Forced, c.Kind > Tamper, raised > 1:
		return c, false
	case millis > uint64(maxAge.Milliseconds()), nameSize > hip.MaxReaderName, len(wire) < AlarmChangeSize+nameSize:
		return c, false
	}
	c.Raised = raised == 1
	c.Age = time.Duration(millis) * time.Millisecond
	c.Source = string(wire[AlarmChangeSize:][:nameSize])
	return c, true
}
