package api

import (
	"cmp"
	"encoding/hex"
	"net/http"
	"slices"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/events"
	"github.com/hip-portal/hip-portal/storage"
)

// A resource is a top-level collection of the EPCIS binding.
type resource struct {
	name, parameter string
	ofPlace         func(storage.Place) string // nil unless gateways set it
}

var resources = []resource{
	{"eventTypes", "eventType", nil},
	{"epcs", "MATCH_anyEPC", nil},
	{"readPoints", "EQ_readPoint", func(p storage.Place) string { return p.ReadPoint }},
	{"bizLocations", "EQ_bizLocation", func(p storage.Place) string { return p.BizLocation }},
	{"bizSteps", "EQ_bizStep", func(p storage.Place) string { return p.BizStep }},
	{"dispositions", "EQ_disposition", func(p storage.Place) string { return p.Disposition }},
}

func collection(members []string) any {
	return map[string]any{
		"@context": []string{"https://ref.gs1.org/standards/epcis/2.0.0/epcis-context.jsonld"},
		"type":     "Collection", "member": append([]string{}, members...),
	}
}

func fixedCollection(members ...string) epcisHandler {
	return func(_ http.ResponseWriter, r *http.Request) (any, error) {
		if r.URL.RawQuery != "" {
			return nil, badParameter("this resource takes no parameters")
		}
		return collection(members), nil
	}
}

// pagingOf is requestQuery for a resource that takes no filter.
func pagingOf(r *http.Request) (epcis.Query, error) {
	for name := range r.URL.Query() {
		if name != "perPage" && name != "nextPageToken" {
			return epcis.Query{}, badParameter("this resource takes only perPage and nextPageToken")
		}
	}
	return requestQuery(r, "")
}

func (s *server) members(res resource) epcisHandler {
	return func(w http.ResponseWriter, r *http.Request) (any, error) {
		q, err := pagingOf(r)
		switch {
		case err != nil:
			return nil, err
		case res.name == "epcs":
			return s.epcMembers(w, r, q.PageToken, events.PageSize(q))
		case res.ofPlace == nil:
			return collection([]string{"ObjectEvent"}), nil
		}
		places, err := s.store.Places(r.Context())
		var values []string
		for p := range places {
			if v := res.ofPlace(p); v > q.PageToken {
				values = append(values, v)
			}
		}
		slices.Sort(values)
		values = slices.Compact(values)
		if size := events.PageSize(q); len(values) > size {
			values = values[:size]
			linkNext(w, r, values[size-1])
		}
		return collection(values), err
	}
}

func (s *server) epcMembers(w http.ResponseWriter, r *http.Request, token string, size int) (any, error) {
	after, err := hex.DecodeString(token)
	if err != nil {
		return nil, events.ErrToken
	}
	write, err := epcWriter(w, r)
	if err != nil {
		return nil, err
	}
	epcs, err := s.store.ReadEPCs(r.Context(), after, size+1)
	if len(epcs) > size {
		epcs = epcs[:size]
		linkNext(w, r, epcs[size-1].String())
	}
	var uris []string
	for _, e := range epcs {
		uris = append(uris, write(e.Forms().URI))
	}
	return collection(slices.Compact(uris)), err
}

// epcWriter returns what turns an EPC's URI into the GS1-EPC-Format asked for.
func epcWriter(w http.ResponseWriter, r *http.Request) (func(string) string, error) {
	switch r.Header.Get("GS1-EPC-Format") {
	case "No_Preference", "Never_Translates", "Always_EPC_URN":
		w.Header().Set("GS1-EPC-Format", "Always_EPC_URN")
		return func(uri string) string { return uri }, nil
	case "", "Always_GS1_Digital_Link": // the binding's default
		return func(uri string) string {
			id, err := epc.ParseIdentity(uri)
			if err != nil {
				return uri
			}
			return cmp.Or(id.Forms().DigitalLink, uri)
		}, nil
	}
	return nil, badParameter("GS1-EPC-Format is No_Preference, Never_Translates, Always_EPC_URN or Always_GS1_Digital_Link")
}
