package epcis

import (
	"cmp"
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
)

// A captureProblem is what a repository says went wrong, with a request or within a job.
type captureProblem struct {
	Type, Title, Detail string
	Status              int
	isPage              bool // Detail is the text of a web page
}

// UnmarshalJSON reads an RFC 7807 problem, a bare string, or an object with "error" or
// "message". It takes what it can, and never fails.
func (p *captureProblem) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, &p.Detail) == nil {
		return nil
	}
	var fields struct {
		Type, Title, Detail, Error, Message string
		Status                              int
	}
	_ = json.Unmarshal(data, &fields) // a field of an odd type is left empty
	p.Type, p.Title = cmp.Or(fields.Type, fields.Error), fields.Title
	p.Detail, p.Status = cmp.Or(fields.Detail, fields.Message), fields.Status
	return nil
}

var markup = regexp.MustCompile(`(?is)<(?:script|style)\b.*?</(?:script|style)>|<[^>]*>?`)

// problemOf reads the body of an answer, whatever its format.
func problemOf(answer reply) (p captureProblem) {
	if json.Unmarshal(answer.body, &p) != nil || p == (captureProblem{}) {
		p.Detail, p.isPage = markup.ReplaceAllString(string(answer.body), " "), answer.isPage()
	}
	p.Status = answer.status
	return p
}

var (
	aboutOneEvent = regexp.MustCompile(`urn:uuid:|urn:epc:(id|raw):`)
	aboutRequest  = regexp.MustCompile(`(?i)\b(headers?|(schema)?versions?|content.type|media.type|credentials?|` +
		`tokens?|api.?key)\b|authori[sz]|authenticat|@context|\bGS1-(EPC|CBV|Capture|Ext)`)
	aboutEvents = regexp.MustCompile(`(?i)validation|AlreadyExists|InvalidEPC|` +
		`\b(event(s|ID|Time|List)?|epc(s|List)?|readPoint|bizLocation|bizStep|disposition)\b`)
	serverFault = regexp.MustCompile(`(Implementation|Security)Exception$`)
)

func (p captureProblem) isTooLarge() bool {
	return p.Status == http.StatusRequestEntityTooLarge || strings.HasSuffix(p.Type, "CaptureLimitExceededException")
}

// blamesEvents reports whether the problem says that an event is at fault. A status
// alone does not: a proxy, or a header that is not liked, gives a 400 too.
func (p captureProblem) blamesEvents() bool {
	switch p.Status {
	case 0, http.StatusBadRequest, http.StatusConflict, http.StatusUnprocessableEntity:
	default:
		return false
	}
	if p.isPage || serverFault.MatchString(p.Type) {
		return false
	}
	text := p.Type + " " + p.Title + " " + p.Detail
	return aboutOneEvent.MatchString(text) || aboutEvents.MatchString(text) && !aboutRequest.MatchString(text)
}

// refusalOf returns nil unless there are problems, and each is with the events or their number.
func refusalOf(reason string, problems ...captureProblem) *RefusedError {
	if len(problems) == 0 {
		return nil
	}
	refusal := &RefusedError{Reason: reason, Duplicate: true}
	for _, p := range problems {
		if !p.isTooLarge() && !p.blamesEvents() {
			return nil
		}
		refusal.TooLarge = refusal.TooLarge || p.isTooLarge()
		// Another conflict must not pass for a success.
		refusal.Duplicate = refusal.Duplicate && strings.HasSuffix(p.Type, "ResourceAlreadyExistsException")
	}
	return refusal
}
