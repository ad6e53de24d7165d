package epc

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

const linkRoot = "https://id.gs1.org"

// A gs1Key says how a scheme's components make a GS1 key and its qualifier.
type gs1Key struct {
	ai   string
	lead string // stands before the company prefix
	// digits is the length up to the check digit, or zero if there is none. extra
	// digits of fixed length follow it.
	digits, extra int
	// indicator says that the reference's first digit stands before the company prefix.
	indicator bool
	// qualifier is the AI of the last component, unless that ends the key. It is left
	// out if its value is absent.
	qualifier, absent string
}

// An element is an identity as GS1 writes it, where nothing marks the end of the
// company prefix.
type element struct {
	*scheme
	value, qualifier string
	dateAI, date     string // of a DSGTIN+
}

func (s *scheme) element(values []string) element {
	e := element{scheme: s}
	if s.key.qualifier != "" {
		values, e.qualifier = values[:len(values)-1], values[len(values)-1]
	}
	e.value = values[0] + values[1]
	if s.key.indicator {
		e.value = values[1][:1] + values[0] + values[1][1:]
	}
	e.value = s.key.lead + e.value
	if s.key.digits > 0 {
		e.value += checkDigit(e.value)
	}
	e.value += strings.Join(values[2:], "")
	return e
}

// checkDigit weighs the digits 3, 1, 3, ... from the right.
func checkDigit(text string) string {
	sum := 0
	for i, d := range []byte(text) {
		sum += int(d-'0') * (1 + 2*((len(text)-i)%2))
	}
	return string(rune('0' + (10-sum%10)%10))
}

// splits returns the identity for each length of company prefix that gives one.
func (e element) splits() (all [][]string, err error) {
	k := e.key
	head, tail := strings.TrimPrefix(e.value, k.lead), ""
	if k.digits > 0 {
		if len(e.value) < k.digits+k.extra || !isDigits(e.value[:k.digits]) || !strings.HasPrefix(e.value, k.lead) {
			return nil, fmt.Errorf("the key (%s) does not start with its %d digits", k.ai, k.digits+k.extra)
		}
		if e.value[k.digits-1:k.digits] != checkDigit(e.value[:k.digits-1]) {
			return nil, errors.New("the key's check digit is wrong")
		}
		head, tail = e.value[len(k.lead):k.digits-1], e.value[k.digits:]
	}
	err = errors.New("the key is too short")
	for size := company.least; size <= min(company.most, len(head)); size++ {
		values := []string{head[:size], head[size:]}
		if k.indicator {
			values = []string{head[1 : size+1], head[:1] + head[size+1:]}
		}
		if k.extra > 0 {
			values = append(values, tail[:k.extra/2], tail[k.extra/2:])
		} else if tail != "" {
			values = append(values, tail)
		}
		if k.qualifier != "" {
			values = append(values, e.qualifier)
		}
		if len(values) != len(e.components) {
			return nil, fmt.Errorf("the key (%s) is too long, or lacks its serial number", k.ai)
		}
		if bad := e.check(values); bad == nil {
			all = append(all, values)
		} else if size == company.least {
			err = bad
		}
	}
	if len(all) == 0 {
		return nil, err
	}
	return all, nil
}

func (e element) undated() element {
	e.dateAI, e.date = "", ""
	return e
}

// identity checks an element that was read from text.
func (e element) identity() (Identity, error) {
	if _, err := e.splits(); err != nil {
		return Identity{}, err
	}
	return Identity{element: &e}, nil
}

// fullGTIN puts zeros before a GTIN of 8, 12 or 13 digits.
func fullGTIN(value string) string {
	if slices.Contains([]int{8, 12, 13}, len(value)) {
		return zeros(14-len(value)) + value
	}
	return value
}

// elementOf takes the scheme's key, its qualifier and a date from the values. It reports
// whether they name one thing, and not a class.
func (s *scheme) elementOf(values aiValues) (element, bool) {
	e := element{scheme: s, value: values[s.key.ai]}
	if s.key.ai == "01" {
		e.value = fullGTIN(e.value)
		for _, ai := range dateAIs {
			if dateBits(values[ai]) != "" {
				e.dateAI, e.date = ai, values[ai]
			}
		}
	}
	if s.key.qualifier == "" {
		return e, true
	}
	e.qualifier = cmp.Or(values[s.key.qualifier], s.key.absent)
	return e, e.qualifier != ""
}

func (e element) digitalLink() string {
	link := linkRoot + "/" + e.key.ai + "/" + url.QueryEscape(e.value)
	if e.key.qualifier != "" && e.qualifier != e.key.absent {
		link += "/" + e.key.qualifier + "/" + url.QueryEscape(e.qualifier)
	}
	if e.date != "" {
		link += "?" + e.dateAI + "=" + e.date
	}
	return link
}

// parseDigitalLink takes any host and any path before the key. It passes over
// qualifiers that are no part of an EPC, such as a batch.
func parseDigitalLink(text string) (e element, err error) {
	u, err := url.Parse(text)
	if err != nil {
		return e, errors.New("the Digital Link is not a well-formed URL")
	}
	pairs := aiValues{}
	path := strings.Split(strings.TrimSuffix(u.EscapedPath(), "/"), "/")
	// The path ends in pairs of an AI and its value. They are read from the end, up to the key.
	for len(path) > 2 && e.scheme == nil {
		ai := path[len(path)-2]
		pairs[ai], _ = url.PathUnescape(path[len(path)-1]) // which Parse has checked
		if i := slices.IndexFunc(schemes, func(s *scheme) bool { return s.key.ai == ai && ai != "" }); i >= 0 {
			e.scheme = schemes[i]
		}
		path = path[:len(path)-2]
	}
	if e.scheme == nil {
		return e, errors.New("the Digital Link has no key that an EPC can hold")
	}
	for _, ai := range dateAIs {
		pairs[ai] = u.Query().Get(ai)
	}
	e, ok := e.elementOf(pairs)
	if !ok {
		return e, fmt.Errorf("the Digital Link names a class of things, and not one: it lacks the serial number /%s/",
			e.key.qualifier)
	}
	return e, nil
}
