// Package epcis turns reads into EPCIS 2.0 events, parses queries for them, and sends
// them to webhooks and repositories.
package epcis

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

const timeLayout = "2006-01-02T15:04:05.000Z07:00"

// An Event is an ObjectEvent with the action OBSERVE.
type Event struct {
	Type        string   `json:"type"`
	ID          string   `json:"eventID"`
	Time        string   `json:"eventTime"`
	Offset      string   `json:"eventTimeZoneOffset"`
	RecordTime  string   `json:"recordTime"`
	EPCs        []string `json:"epcList"`
	Action      string   `json:"action"`
	BizStep     string   `json:"bizStep,omitempty"`
	Disposition string   `json:"disposition,omitempty"`
	ReadPoint   location `json:"readPoint,omitzero"`
	BizLocation location `json:"bizLocation,omitzero"`
}

type location struct {
	ID string `json:"id"`
}

// Observe returns the event of a read. Its ID is a version 8 UUID: a hash that
// sets this database's reads apart from another's, and then the read's ID.
func Observe(readID int64, hit [16]byte, e epc.EPC, at time.Time, p Place) (Event, error) {
	zone, err := loadZone(p.TimeZone)
	if err != nil {
		return Event{}, err
	}
	id := sha256.Sum256(binary.BigEndian.AppendUint64(hit[:], uint64(at.UnixMilli())))
	binary.BigEndian.PutUint64(id[8:], uint64(readID)|1<<63)
	id[6] = id[6]&0x0f | 0x80
	utc := at.UTC().Format(timeLayout)
	return Event{
		Type: "ObjectEvent", Action: "OBSERVE", EPCs: []string{e.Forms().ItemURI()},
		ID:   fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16]),
		Time: utc, RecordTime: utc, Offset: at.In(zone).Format("-07:00"),
		BizStep: p.BizStep, Disposition: p.Disposition,
		ReadPoint: location{p.ReadPoint}, BizLocation: location{p.BizLocation},
	}, nil
}

// readIDOf returns the read that an eventID would belong to, or 0 for none.
func readIDOf(eventID string) int64 {
	id, err := hex.DecodeString(strings.ReplaceAll(strings.TrimPrefix(eventID, "urn:uuid:"), "-", ""))
	if err != nil || len(id) != 16 {
		return 0
	}
	return int64(binary.BigEndian.Uint64(id[8:]) &^ (1 << 63))
}
