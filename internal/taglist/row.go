// Package taglist reads and writes lists of tags. A tag file, which enrolment
// writes and software tags run from, is such a list with its secrets filled in.
// The package also reads staff lists and suppliers' lists of UIDs, which come in the
// same formats, and writes the folder of an order to a supplier.
package taglist

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/transforms"
)

// MaxLabel is the longest label, in bytes.
const MaxLabel = 256

// A Row is one tag of a list.
type Row struct {
	Line      int64
	EPC       epc.EPC
	Transform string // empty if the list does not say
	Secret    []byte // nil if the list does not say
	Label     string
	Memory    []byte
	Door      transforms.DoorID // if set, Secret is the key for that door
	// Columns holds the cells, where not empty, that single transforms read.
	Columns map[string]string
	// IsOpen says that the list gave Open, a form that leaves bits open, and that
	// EPC is only the first of its encodings. Such a row has a Secret.
	IsOpen bool
	Open   epc.Identity
}

// Credential returns what the tag is programmed with. A tag without a secret
// uses its EPC, as in the draft.
func (r Row) Credential() transforms.Credential {
	c := transforms.Credential{Secret: r.Secret, Memory: r.Memory, Columns: r.Columns, EPC: r.EPC.Bytes()}
	switch {
	case r.Door != 0:
		c.Secret = nil
		c.Keys = []transforms.DoorKey{{Door: r.Door, Key: r.Secret}}
	case r.Secret == nil:
		c.Secret = r.EPC.Bytes()
		c.FromEPC = true
	}
	return c
}

// With returns the rows that hold a credential: one for each door, or just one.
func (r Row) With(c transforms.Credential) []Row {
	r.Secret = c.Secret
	r.Memory = c.Memory
	if len(c.Keys) == 0 {
		return []Row{r}
	}
	rows := make([]Row, len(c.Keys))
	for i, k := range c.Keys {
		r.Door = k.Door
		r.Secret = k.Key
		rows[i] = r
	}
	return rows
}

// CheckDoor refuses a door for a transform that has none.
func (r Row) CheckDoor(t transforms.Transform) error {
	if r.Door != 0 && !t.HasDoors {
		return fmt.Errorf("the transform %s has no doors: leave that column empty, or name another transform", t.Name)
	}
	return nil
}

// A RowError is a fault in one row. The rows after it can still be read.
type RowError struct {
	Line int64
	Err  error
}

func (e *RowError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *RowError) Unwrap() error { return e.Err }

// The columns, in the order in which they are written.
const (
	columnEPC = iota
	columnTransform
	columnSecret
	columnLabel
	columnDoor
	columnMemory
	columnCount
)

var columnNames = [columnCount]string{"epc", "transform", "secret", "label", "door", "memory"}

var lineBreaks = strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ", "\t", " ", "\v", " ", "\f", " ", "\u0085", " ")

// oneLine puts a space for each tab and line break in a list's label.
func oneLine(label string) string {
	if !strings.ContainsFunc(label, unicode.IsControl) {
		return label
	}
	return strings.TrimSpace(lineBreaks.Replace(label))
}

// CheckLabel says why a label cannot be stored, if it cannot.
func CheckLabel(label string) error {
	switch {
	case len(label) > MaxLabel:
		return fmt.Errorf("the label is longer than %d bytes", MaxLabel)
	case !utf8.ValidString(label):
		return errors.New("the label is not UTF-8: save the file in that encoding")
	case strings.ContainsFunc(label, unicode.IsControl):
		return errors.New("the label holds a line break or another control character")
	case label != strings.TrimSpace(label):
		return errors.New("the label starts or ends with a space")
	}
	return nil
}
