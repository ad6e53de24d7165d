package taglist

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// jsonLines has one object a line, whose keys are the names of columns.
type jsonLines struct {
	reader *Reader
	origin *origin
	first  int64 // the line of the first object

	// The last line's keys and layout are kept, since the next line usually has the same.
	keys   []string
	layout *layout
}

var errNoObject = errors.New("the line is not one whole JSON object")

func (j *jsonLines) row(l line) (Row, error) {
	if l.comment() || l.number < j.first && !strings.Contains(l.text, "{") {
		return title(l)
	}
	keys, values, err := members(j.origin, l)
	if err != nil {
		return Row{}, err
	}
	if j.layout == nil || !slices.Equal(keys, j.keys) {
		j.keys = keys
		j.layout, err = j.layoutOf(keys)
		if err != nil {
			return Row{}, err
		}
		j.reader.ignoreRest(j.layout, originUTF8)
	}
	c, others, err := j.layout.pick(func(name string, place int) (string, error) {
		return jsonCell(name, values[place])
	})
	if err != nil {
		return Row{}, err
	}
	row, err := j.reader.row(&c, l.number)
	row.Columns = others
	return row, err
}

func (j *jsonLines) layoutOf(keys []string) (*layout, error) {
	header := record{texts: keys}
	columns, err := newLayout(header, plainName(j.reader.EPCColumn))
	switch {
	case errors.Is(err, errNoEPCColumn):
		return nil, fmt.Errorf("the object has no %.40s, only %s: rename the key that has the EPC, or %s",
			cmp.Or(j.reader.EPCColumn, "epc"), listHeadings(originUTF8, header), chooseCure)
	case err != nil:
		return nil, fmt.Errorf("the object %w", err)
	}
	return columns, nil
}

// isListObject reports whether a line is a JSON object with a key for the EPC.
func isListObject(l line) bool {
	from := originBytes
	keys, _, _ := members(&from, l)
	return slices.ContainsFunc(keys, func(key string) bool { return slices.Contains(epcNames, plainName(key)) })
}

// members returns an object's keys and values. It keeps a repeated key, which decoding
// into a map would hide. It drops the decoder's errors, since they quote the input.
func members(from *origin, l line) (keys []string, values []json.RawMessage, _ error) {
	text, err := from.decode(l.text)
	if err != nil {
		return nil, nil, fmt.Errorf("the line %w", err)
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	if start, _ := decoder.Token(); start != json.Delim('{') || !json.Valid([]byte(text)) {
		return nil, nil, errNoObject
	}
	for decoder.More() {
		token, err := decoder.Token()
		key, isKey := token.(string)
		if err != nil || !isKey {
			return nil, nil, errNoObject
		}
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return nil, nil, errNoObject
		}
		keys = append(keys, key)
		values = append(values, value)
	}
	return keys, values, nil
}

func jsonCell(name string, value json.RawMessage) (string, error) {
	var text string
	if err := json.Unmarshal(value, &text); err == nil {
		return strings.TrimSpace(text), nil
	}
	switch name {
	case columnNames[columnEPC]:
		var forms epc.Forms
		if err := json.Unmarshal(value, &forms); err == nil {
			return cmp.Or(forms.Hex, forms.TagURI, forms.URI, forms.DigitalLink), nil
		}
	case columnNames[columnLabel]:
		var number json.Number
		if err := json.Unmarshal(value, &number); err == nil {
			return number.String(), nil
		}
	}
	return "", fmt.Errorf("the %s is not a JSON string: "+
		"a number can lose digits, so write it in quotes, from the source", name)
}
