package taglist

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"path"
	"strings"
)

const (
	maxWorkbook = 32 << 20
	maxUnzipped = 128 << 20
	maxParts    = 10_000
)

// errWorkbook stands for the errors of the zip and XML readers, which may quote a cell.
var errWorkbook = fmt.Errorf("%w: it is a zip file, but no sound xlsx workbook: save it again, or as CSV", ErrFormat)

// tooBig says which limit a workbook is past.
func tooBig(limit int, what string) error {
	return fmt.Errorf("%w: a workbook has at most %d %s: save the list as CSV", ErrFormat, limit, what)
}

// An archive is the zip file of a workbook. It stays packed, and in memory, so
// that no secret goes to a temporary file.
//
// The work of unpacking is bounded by the sizes that the parts declare: no part
// is opened twice, and archive/zip fails on one that is longer than it says.
type archive struct {
	unread map[string]*zip.File // by partKey
}

func readArchive(input io.Reader) (*archive, error) {
	data, err := io.ReadAll(io.LimitReader(input, maxWorkbook+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxWorkbook {
		return nil, tooBig(maxWorkbook>>20, "MiB")
	}
	// archive/zip keeps every entry that it finds, whatever number the file
	// declares. Each entry starts with these bytes.
	if bytes.Count(data, []byte("PK\x01\x02")) > maxParts {
		return nil, tooBig(maxParts, "parts")
	}
	directory, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errWorkbook
	}
	a := &archive{unread: map[string]*zip.File{}}
	packedRoom, unpackedRoom := uint64(len(data)), uint64(maxUnzipped)
	for _, file := range directory.File {
		if file.UncompressedSize64 > unpackedRoom {
			return nil, tooBig(maxUnzipped>>20, "MiB unpacked")
		}
		// Parts that overlap would have the same bytes unpacked again and again.
		if file.CompressedSize64 > packedRoom {
			return nil, errWorkbook
		}
		unpackedRoom -= file.UncompressedSize64
		packedRoom -= file.CompressedSize64
		a.unread[partKey(file.Name)] = file
	}
	return a, nil
}

// partKey makes one name of the ways in which programs write a part's path.
func partKey(name string) string {
	return path.Join("/", strings.ToLower(strings.ReplaceAll(name, `\`, "/")))
}

func (a *archive) has(name string) bool { return a.unread[partKey(name)] != nil }

// open returns a part, at its root element. Each part can be opened only once.
func (a *archive) open(name string) (*xmlPart, error) {
	file := a.unread[partKey(name)]
	if file == nil {
		return nil, errWorkbook
	}
	delete(a.unread, partKey(name))
	content, err := file.Open()
	if err != nil {
		return nil, errWorkbook
	}
	return newXMLPart(content)
}

// walk calls visit for each element in the root of a part.
func (a *archive) walk(name string, visit func(*xmlPart, element) error) error {
	part, err := a.open(name)
	if err != nil {
		return err
	}
	err = part.each(part.root, func(e element) error { return visit(part, e) })
	if err != nil {
		return err
	}
	return part.finish()
}

// A relation is a link from one part to another.
type relation struct {
	id     string
	kind   string // such as "worksheet"
	target string
}

// relations calls visit for each link of a part. The part "" is the archive itself.
func (a *archive) relations(name string, visit func(relation)) error {
	folder, file := path.Split(name)
	return a.walk(folder+"_rels/"+file+".rels", func(_ *xmlPart, e element) error {
		target := strings.ReplaceAll(e.attribute("Target"), `\`, "/")
		if !path.IsAbs(target) {
			target = folder + target
		}
		visit(relation{id: e.attribute("Id"), kind: path.Base(e.attribute("Type")), target: target})
		return nil
	})
}
