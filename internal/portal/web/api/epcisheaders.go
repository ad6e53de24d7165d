package api

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

func isEPCIS(path string) bool { return path == "/epcis" || strings.HasPrefix(path, "/epcis/") }

// negotiate sets the headers of every answer under /epcis, and refuses a client
// that wants another version or no JSON.
func (s *server) negotiate(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("GS1-Vendor-Version", "hip-portal-"+s.Version)
	w.Header().Set("GS1-Extensions", "") // events have no extension fields
	w.Header().Set("GS1-EPC-Format", "Always_GS1_Digital_Link")
	w.Header().Set("GS1-CBV-XML-Format", "No_Preference") // it has no effect on JSON
	var refusal error
	for _, standard := range []string{"GS1-EPCIS-", "GS1-CBV-"} {
		for _, bound := range []string{"Version", "Min", "Max"} {
			w.Header().Set(standard+bound, "2.0.0")
			if rulesOutOurs(bound, r.Header.Get(standard+bound)) {
				refusal = notAcceptable(standard + bound + " rules out 2.0.0, the one version that is served")
			}
		}
	}
	answerHasBody := r.Method != http.MethodOptions && r.Method != http.MethodDelete
	if _, ok := jsonTypeFor(acceptOf(r)); !ok && answerHasBody {
		return notAcceptable("only JSON is served: accept " + typeJSON + " or " + typeJSONLD)
	}
	return refusal
}

func acceptOf(r *http.Request) string { return strings.Join(r.Header.Values("Accept"), ",") }

// rulesOutOurs reports whether a client that asks for this Version, Min or Max cannot use 2.0.
// A version's third number counts corrections to the standard's text, and is ignored.
func rulesOutOurs(bound, asked string) bool {
	if asked == "" {
		return false
	}
	var major, minor int
	if found, _ := fmt.Sscanf(asked, "%d.%d", &major, &minor); found == 0 {
		return true
	}
	switch {
	case major < 2:
		return bound != "Min"
	case major > 2 || minor > 0:
		return bound != "Max"
	}
	return false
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
	if problem, ok := v.(*huma.ErrorModel); ok && isEPCIS(ctx.URL().Path) && problem.Type == "" {
		problem.Type = exceptionType(problem.Status)
	}
	return v, nil
}
