package sim

import (
	"errors"
	"strings"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

// Kind describes this driver to the command line. It reads the settings whenever it
// opens a reader, so flags may fill them in until then.
func Kind(settings *Settings) reader.Kind {
	open := func(spec string, once bool) (reader.Opened, error) {
		file, err := OpenSpec(spec)
		if err != nil {
			return reader.Opened{}, err
		}
		r := &Reader{File: file, Settings: *settings}
		if once {
			r.Interval = 0
		}
		return reader.Opened{Driver: r, Reader: file.Name(), Close: file.Close}, nil
	}
	return reader.Kind{Specs: []reader.Syntax{{Prefix: "sim", Usage: "sim:TAGFILE"}}, Open: open}
}

// OpenSpec opens the tag file that a value of --reader names. The caller must close it.
func OpenSpec(spec string) (*File, error) {
	path, ok := strings.CutPrefix(spec, "sim:")
	if !ok || path == "" {
		return nil, reader.UsageError{Err: errors.New("it is not sim:TAGFILE")}
	}
	return Open(path)
}
