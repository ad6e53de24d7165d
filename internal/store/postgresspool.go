package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
)

// spoolMemory is how much a spool holds before it needs a file.
const spoolMemory = 1 << 20

// The parts of COPY's binary format that are not values. The header's last eight bytes say
// that there are no flags and no extension.
const (
	copyHeader  = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00\x00\x00\x00\x00"
	copyNull    = "\xff\xff\xff\xff"
	copyTrailer = "\xff\xff"
)

// A spool keeps rows in the binary format of COPY. The zero value is empty.
type spool struct {
	file *os.File // nil while the rows are few
}

// fill takes all rows, and returns them as COPY reads them.
func (s *spool) fill(ctx context.Context, rows RowSource) (io.Reader, error) {
	tail := []byte(copyHeader)
	for row, err := range rows {
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		tail, err = appendCopyRow(tail, row)
		if err != nil {
			return nil, err
		}
		if len(tail) < spoolMemory {
			continue
		}
		if err := s.spill(tail); err != nil {
			return nil, fmt.Errorf("keep the list in a temporary file, for which TMPDIR needs room: %w", err)
		}
		tail = tail[:0]
	}
	end := bytes.NewReader(append(tail, copyTrailer...))
	if s.file == nil {
		return end, nil
	}
	_, err := s.file.Seek(0, io.SeekStart)
	return io.MultiReader(s.file, end), err
}

func (s *spool) spill(data []byte) (err error) {
	if s.file == nil {
		s.file, err = os.CreateTemp("", "hip-portal-import-")
		if err != nil {
			return err
		}
		// Without a name, the file goes even if the process is killed. Windows refuses this.
		_ = os.Remove(s.file.Name())
	}
	_, err = s.file.Write(data)
	return err
}

func (s *spool) close() {
	if s.file != nil {
		s.file.Close()
		_ = os.Remove(s.file.Name()) // for Windows
	}
}

// appendCopyRow appends the number of values, and then each after its length.
func appendCopyRow(b []byte, row []any) ([]byte, error) {
	b = binary.BigEndian.AppendUint16(b, uint16(len(row)))
	for _, value := range row {
		switch v := value.(type) {
		case nil:
			b = append(b, copyNull...)
		case bool:
			b = appendSized(b, "\x00")
			if v {
				b[len(b)-1] = 1
			}
		case int64:
			b = binary.BigEndian.AppendUint32(b, 8)
			b = binary.BigEndian.AppendUint64(b, uint64(v))
		case string:
			b = appendSized(b, v)
		case []byte:
			b = appendSized(b, v)
		default:
			return nil, fmt.Errorf("a scratch table cannot take a %T", value)
		}
	}
	return b, nil
}

func appendSized[T string | []byte](b []byte, value T) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(len(value)))
	return append(b, value...)
}
