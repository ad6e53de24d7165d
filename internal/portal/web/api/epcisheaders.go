package api

import (
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

func isEPCIS(path string) bool { return path == "/epcis" || strings.HasPrefix(path, "/epcis/") }

// negotiate sets the headers of every answer under /epcis, and refuses a client
// that wants another version.
func negotiate(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("GS1-EPC-Format", "Always_GS1_Digital_Link")
	var refusal error
	for _, standard := range []string{"GS1-EPCIS-", "GS1-CBV-"} {
		for _, bound := range []string{"Version", "Min", "Max"} {
			w.Header().Set(standard+bound, "2.0.0")
			if rulesOutOurs(bound, r.Header.Get(standard+bound)) {
				detail := standard + bound + " rules out 2.0.0, the one version that is served"
				refusal = exception{http.StatusNotAcceptable, "NotAcceptableException", detail}
			}
		}
	}
	return refusal
}

// rulesOutOurs reports whether a client that asks for this Version, Min or Max cannot use 2.0.0.
func rulesOutOurs(bound, asked string) bool {
	major := strings.TrimRight(asked, ".0")
	switch {
	case asked == "" || major == "2":
		return false
	case major < "2":
		return bound != "Min"
	}
	return bound != "Max"
}

// exceptionType names a status as the standard does.
func exceptionType(status int) string {
	name := "ImplementationException"
	switch status {
	case http.StatusBadRequest, http.StatusUnprocessableEntity:
		name = "ValidationException"
	case http.StatusUnauthorized, http.StatusForbidden:
		name = "SecurityException"
	case http.StatusNotFound:
		name = "NoSuchNameException"
	case http.StatusConflict:
		name = "ResourceAlreadyExistsException"
	}
	return "epcisException:" + name
}

// asException is a huma.Transformer for the routes under /epcis.
func asException(ctx huma.Context, _ string, v any) (any, error) {
	if problem, ok := v.(*huma.ErrorModel); ok && isEPCIS(ctx.URL().Path) {
		problem.Type = exceptionType(problem.Status)
	}
	return v, nil
}
