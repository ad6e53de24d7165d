package store

import (
	"database/sql"
	"fmt"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// Now returns the present as times are stored: in milliseconds since 1970.
func Now() int64 { return time.Now().UnixMilli() }

// CeilMilli returns the first stored time that is not before t.
func CeilMilli(t time.Time) int64 { return t.Add(time.Millisecond - 1).UnixMilli() }

// Time scans a stored time into to. NULL gives the zero time.
func Time(to *time.Time) sql.Scanner { return timeColumn{to} }

type timeColumn struct{ to *time.Time }

// Scan implements sql.Scanner.
func (c timeColumn) Scan(value any) error {
	switch v := value.(type) {
	case nil:
		*c.to = time.Time{}
	case int64:
		*c.to = time.UnixMilli(v).UTC()
	default:
		return fmt.Errorf("a time column holds a %T", value)
	}
	return nil
}

// EPC scans an EPC's bytes into to.
func EPC(to *epc.EPC) sql.Scanner { return epcColumn{to} }

type epcColumn struct{ to *epc.EPC }

// Scan implements sql.Scanner.
func (c epcColumn) Scan(value any) (err error) {
	b, _ := value.([]byte)
	*c.to, err = epc.FromBytes(b)
	return err
}
