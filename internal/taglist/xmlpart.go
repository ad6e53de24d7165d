package taglist

import (
	"encoding/xml"
	"errors"
	"io"

	"golang.org/x/net/html/charset"
)

const (
	// maxToken bounds a tag or a text. A cell holds at most 32,767 characters.
	maxToken = 1 << 20
	maxDepth = 32
	// readAhead is more than the decoder buffers beyond a token.
	readAhead = 16 << 10
)

var errLongToken = tooBig(maxToken>>20, "MiB in one text or XML tag")

// An xmlPart streams a part of a workbook. It holds one token at a time.
type xmlPart struct {
	root    element
	input   io.LimitedReader // what the decoder may take for its next token
	decoder *xml.Decoder
	open    []xml.Name // the elements that have started and not ended
}

// An element is the start of one. Namespaces are ignored, so strict and
// transitional workbooks read alike.
type element struct {
	name       string
	attributes []xml.Attr
	depth      int // 1 for the root
}

func (e element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name && a.Name.Space != "xmlns" {
			return a.Value
		}
	}
	return ""
}

func newXMLPart(content io.Reader) (*xmlPart, error) {
	p := &xmlPart{input: io.LimitedReader{R: content}}
	p.decoder = xml.NewDecoder(&p.input)
	p.decoder.CharsetReader = func(label string, input io.Reader) (io.Reader, error) {
		// Each further declaration would put one more reader on top of this one.
		p.decoder.CharsetReader = nil
		return charset.NewReaderLabel(label, input)
	}
	for {
		token, err := p.token()
		if err != nil {
			return nil, err
		}
		if start, ok := token.(xml.StartElement); ok {
			p.root = element{start.Name.Local, start.Attr, 1}
			return p, nil
		}
	}
}

// token returns the next token, and checks that the elements nest. It does not
// use Decoder.Token, which keeps every namespace that an open element declares.
func (p *xmlPart) token() (xml.Token, error) {
	p.input.N = maxToken + readAhead
	token, err := p.decoder.RawToken()
	if p.input.N == 0 {
		return nil, errLongToken
	}
	if err != nil {
		return nil, errWorkbook
	}
	switch t := token.(type) {
	case xml.StartElement:
		if len(p.open) == maxDepth {
			return nil, tooBig(maxDepth, "levels of XML")
		}
		p.open = append(p.open, t.Name)
	case xml.EndElement:
		last := len(p.open) - 1
		if last < 0 || p.open[last] != t.Name {
			return nil, errWorkbook
		}
		p.open = p.open[:last]
	}
	return token, nil
}

// child returns the next element directly within parent, or io.EOF after the
// last. It passes over what is left of the child before.
func (p *xmlPart) child(parent element) (element, error) {
	for len(p.open) >= parent.depth {
		token, err := p.token()
		if err != nil {
			return element{}, err
		}
		if start, ok := token.(xml.StartElement); ok && len(p.open) == parent.depth+1 {
			return element{start.Name.Local, start.Attr, len(p.open)}, nil
		}
	}
	return element{}, io.EOF
}

// find returns the next child of parent that has this name, or io.EOF.
func (p *xmlPart) find(parent element, name string) (element, error) {
	for {
		e, err := p.child(parent)
		if err != nil || e.name == name {
			return e, err
		}
	}
}

// each calls visit for the children of parent.
func (p *xmlPart) each(parent element, visit func(element) error) error {
	for {
		e, err := p.child(parent)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := visit(e); err != nil {
			return err
		}
	}
}

// appendText adds the text of the element that has just started.
func (p *xmlPart) appendText(text []byte, e element) ([]byte, error) {
	for len(p.open) >= e.depth {
		token, err := p.token()
		if err != nil {
			return nil, err
		}
		if data, ok := token.(xml.CharData); ok && len(p.open) == e.depth {
			text = append(text, data...)
		}
		if len(text) > maxToken {
			return nil, errLongToken
		}
	}
	return text, nil
}

// finish unpacks the rest of the part, so that its size and checksum are checked.
func (p *xmlPart) finish() error {
	if _, err := io.Copy(io.Discard, p.input.R); err != nil {
		return errWorkbook
	}
	return nil
}
