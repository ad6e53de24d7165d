package api

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// parametersOf returns the URL's parameters. Unlike net/url, it takes a bare semicolon as part
// of a value, since the usual event IDs have one: ni:///sha-256;….
func parametersOf(r *http.Request) (url.Values, error) {
	return url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery, ";", "%3B"))
}

// requestQuery parses the URL's parameters. Unless parameter is empty, the value in the
// path counts as one more, of that name.
func requestQuery(r *http.Request, parameter string) (epcis.Query, error) {
	params, err := parametersOf(r)
	if err != nil {
		return epcis.Query{}, badParameter(err.Error())
	}
	q, err := admin.ParseEventQuery(params)
	if err != nil || parameter == "" {
		return q, err
	}
	if q, err = q.Where(parameter, r.PathValue("value")); err != nil {
		return q, badParameter(err.Error())
	}
	return q, nil
}

func (s *server) eventsWith(parameter string) epcisHandler {
	return func(w http.ResponseWriter, r *http.Request) (any, error) {
		q, err := requestQuery(r, parameter)
		if err != nil {
			return nil, err
		}
		page, err := s.eventPage(w, r, q)
		return epcis.QueryDocument("SimpleEventQuery", "", page, time.Now()), err
	}
}

func (s *server) oneEvent(w http.ResponseWriter, r *http.Request) (any, error) {
	q, err := requestQuery(r, "EQ_eventID")
	if err != nil {
		return nil, err
	}
	page, err := s.eventPage(w, r, q)
	if err == nil && len(page) == 0 {
		err = exception{http.StatusNotFound, "NoSuchNameException", "no event has this eventID"}
	}
	return epcis.QueryDocument("SimpleEventQuery", "", page, time.Now()), err
}

// eventPage returns a page in the EPC format asked for, and links the next.
func (s *server) eventPage(w http.ResponseWriter, r *http.Request, q epcis.Query) ([]epcis.Event, error) {
	write, err := epcWriter(w, r)
	if err != nil {
		return nil, err
	}
	page, err := s.Admin.Events(r.Context(), q)
	if err != nil {
		return nil, err
	}
	for i := range page.Items {
		e := &page.Items[i]
		e.EPCs[0] = write(e.EPCs[0])
		e.ReadPoint.ID, e.BizLocation.ID = writePlace(r, e.ReadPoint.ID), writePlace(r, e.BizLocation.ID)
	}
	linkNext(w, r, page.Next)
	return page.Items, nil
}

// tokenLife is how long a page's token is promised to work. The binding wants a time, though
// the portal keeps nothing for a token, and so never has to let one expire.
const tokenLife = 24 * time.Hour

func tokenExpiry() string { return time.Now().Add(tokenLife).UTC().Format(time.RFC3339) }

func linkNext(w http.ResponseWriter, r *http.Request, token string) {
	if token != "" {
		params, _ := parametersOf(r) // they have been checked
		w.Header().Set("Link", nextLink(r.URL.EscapedPath(), params, token))
		w.Header().Set("GS1-Next-Page-Token-Expires", tokenExpiry())
	}
}

func nextLink(path string, params url.Values, token string) string {
	params.Set("nextPageToken", token)
	return "<" + path + "?" + params.Encode() + `>; rel="next"`
}
