package api

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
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

type collection struct {
	Context []string `json:"@context"`
	Members []string `json:"member"`
	Type    string   `json:"type"`
}

func collectionOf(members ...string) collection {
	return collection{
		Context: []string{"https://ref.gs1.org/standards/epcis/2.0.0/epcis-context.jsonld"},
		Members: append([]string{}, members...),
		Type:    "Collection",
	}
}

func fixedCollection(members ...string) epcisHandler {
	return func(_ http.ResponseWriter, r *http.Request) (any, error) {
		_, err := pagingOf(r)
		return collectionOf(members...), err
	}
}

// pagingOf reads the parameters of a resource that has pages, and takes no filter.
func pagingOf(r *http.Request) (epcis.Query, error) {
	params, _ := parametersOf(r) // requestQuery reports the error
	for name := range params {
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
			return s.epcMembers(w, r, q)
		case res.ofPlace == nil:
			return collectionOf("ObjectEvent"), nil
		}
		values, err := s.Admin.PlaceValues(r.Context(), q, res.ofPlace)
		linkNext(w, r, values.Next)
		write := func(value string) string { return writePlace(r, value) }
		return collectionOf(viewsOf(values.Items, write)...), err
	}
}

func (s *server) epcMembers(w http.ResponseWriter, r *http.Request, q epcis.Query) (collection, error) {
	write, err := epcWriter(w, r)
	if err != nil {
		return collection{}, err
	}
	epcs, err := s.Admin.EventEPCs(r.Context(), q)
	linkNext(w, r, epcs.Next)
	uris := viewsOf(epcs.Items, func(e epc.EPC) string { return write(e.Forms().ItemURI()) })
	// Tags that differ only in their filter value have one URI.
	return collectionOf(slices.Compact(uris)...), err
}

// writePlace turns an SGLN into its Digital Link for a client that asks for those. A client
// that asks for nothing gets a place as it was set, as it did from the first release.
func writePlace(r *http.Request, place string) string {
	if r.Header.Get("GS1-EPC-Format") == "Always_GS1_Digital_Link" {
		return epc.PlaceKey(place)
	}
	return place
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
	return nil, badParameter(
		"GS1-EPC-Format is No_Preference, Never_Translates, Always_EPC_URN or Always_GS1_Digital_Link")
}
