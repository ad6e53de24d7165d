package epcis

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// ParseQueryJSON reads the object that defines a named query. An empty list is no filter.
// The prefixes that its @context defines may shorten the URIs in its lists.
func ParseQueryJSON(object []byte) (Query, error) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(object, &fields) != nil || fields == nil {
		return Query{}, errors.New("a query must be a JSON object")
	}
	prefixes, err := prefixesOf(fields["@context"])
	if err != nil {
		return Query{}, err
	}
	delete(fields, "@context")
	return parse(slices.Sorted(maps.Keys(fields)), func(name string, t valueType) ([]string, error) {
		values, err := jsonValues(fields[name], t)
		if t.list {
			prefixes.expand(values)
		}
		return values, err
	})
}

// jsonValues returns a parameter's values as a URL would have them.
func jsonValues(raw json.RawMessage, t valueType) ([]string, error) {
	if isInteger(string(raw)) {
		if t.void { // the integer only stands in for a value, so 0 does not mean false
			return []string{""}, nil
		}
		return []string{string(raw)}, nil
	}
	var values []string
	for i, item := range itemsOf(raw) {
		var text string
		switch literal := string(item); {
		case literal == "null" && i == 0 && t.list && raw[0] == '[':
			// The first release stored lists that begin with null, which matched nothing.
			text = literal
		case t.literals && (isNumber(literal) || isBoolean(literal)):
			text = literal
		case json.Unmarshal(item, &text) != nil, literal == "null" && !t.void:
			return nil, t.refusal()
		}
		values = append(values, text)
	}
	return values, nil
}

// itemsOf returns the items of a JSON array. Any other value is its own only item.
func itemsOf(raw json.RawMessage) []json.RawMessage {
	var items []json.RawMessage
	if json.Unmarshal(raw, &items) != nil || items == nil {
		return []json.RawMessage{raw}
	}
	return items
}

// namespaces has the URI that each prefix stands for.
type namespaces map[string]string

// prefixesOf reads the prefixes that a JSON-LD context spells out. It fetches no remote context.
func prefixesOf(context json.RawMessage) (namespaces, error) {
	prefixes := namespaces{}
	if context == nil {
		return prefixes, nil
	}
	for _, item := range itemsOf(context) {
		var terms map[string]json.RawMessage
		if item[0] != '"' && json.Unmarshal(item, &terms) != nil {
			return nil, fmt.Errorf("%q: give a URI, an object or a list of those", "@context")
		}
		for term, definition := range terms {
			prefixes[term] = namespaceOf(definition)
		}
	}
	return prefixes, nil
}

// namespaceOf reads the definition of a term, which is a URI or {"@id": URI, "@prefix": true}.
// It returns "" for any other, since that term is no prefix.
func namespaceOf(definition json.RawMessage) string {
	var term struct {
		ID     string `json:"@id"`
		Prefix bool   `json:"@prefix"`
	}
	if json.Unmarshal(definition, &term.ID) == nil || json.Unmarshal(definition, &term) == nil && term.Prefix {
		return term.ID
	}
	return ""
}

// expand replaces each compact URI, such as ex:weighing, with the whole one.
func (n namespaces) expand(values []string) {
	for i, v := range values {
		prefix, rest, compact := strings.Cut(v, ":")
		if namespace := n[prefix]; compact && namespace != "" && !strings.HasPrefix(rest, "//") {
			values[i] = namespace + rest
		}
	}
}
