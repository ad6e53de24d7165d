package api

import (
	"mime"
	"slices"
	"strconv"
	"strings"
)

const (
	typeJSON   = "application/json"
	typeJSONLD = "application/ld+json"
)

// jsonTypeFor returns the media type of JSON that an Accept header prefers. The result is
// false if the header accepts neither.
func jsonTypeFor(accept string) (string, bool) {
	if strings.Trim(accept, " \t,") == "" {
		return typeJSON, true
	}
	plain, linked := quality(accept, typeJSON), quality(accept, typeJSONLD)
	if linked > plain {
		return typeJSONLD, true
	}
	return typeJSON, plain > 0
}

// quality returns the weight that an Accept header gives to a type under application/.
// The most specific range that fits decides, as RFC 9110 says in section 12.5.1.
func quality(accept, mediaType string) float64 {
	ranges := []string{"*/*", "application/*", mediaType}
	weight, specificity := 0.0, -1
	for item := range strings.SplitSeq(accept, ",") {
		// The range counts even if a parameter is broken, as a profile's URI without quotes is.
		_, params, _ := mime.ParseMediaType(item)
		name, _, _ := strings.Cut(item, ";")
		if name = strings.ToLower(strings.TrimSpace(name)); name == "*" { // as old clients write */*
			name = "*/*"
		}
		if fit := slices.Index(ranges, name); fit > specificity {
			weight, specificity = 1, fit
			if q, err := strconv.ParseFloat(params["q"], 64); err == nil && q >= 0 && q < 1 {
				weight = q
			}
		}
	}
	return weight
}
