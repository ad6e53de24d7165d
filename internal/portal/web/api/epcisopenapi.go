package api

import (
	"net/http"
	"reflect"
	"regexp"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/storage"
)

// An epcisForm is what a kind of route takes and answers, for /openapi.json.
type epcisForm struct {
	status     string
	body       reflect.Type // nil if success has none
	parameters []string
}

var (
	paging = []string{"perPage", "nextPageToken"}

	eventSearch    = epcisForm{"200", reflect.TypeFor[epcis.Document](), epcis.ParameterNames()}
	eventPages     = epcisForm{"200", reflect.TypeFor[epcis.Document](), paging}
	memberPages    = epcisForm{"200", reflect.TypeFor[collection](), paging}
	emptyAnswer    = epcisForm{status: "204"}
	alwaysRefusing = epcisForm{status: "501"}

	pathParameter = regexp.MustCompile(`{(\w+)}`)
	notInID       = regexp.MustCompile(`\W+`)
)

// describe adds a route that huma does not serve to /openapi.json.
func (s *server) describe(method, path, summary string, form epcisForm) {
	id := strings.Trim(notInID.ReplaceAllString(strings.ToLower(method)+path, "-"), "-")
	op := route{method: method, path: path, role: storage.RoleRead, id: id, summary: summary}.operation()
	text := &huma.Schema{Type: huma.TypeString}
	for _, match := range pathParameter.FindAllStringSubmatch(path, -1) {
		op.Parameters = append(op.Parameters, &huma.Param{Name: match[1], In: "path", Required: true, Schema: text})
	}
	for _, name := range form.parameters {
		op.Parameters = append(op.Parameters, &huma.Param{Name: name, In: "query", Schema: text})
	}
	if len(form.parameters) > len(paging) {
		op.Description = "The parameters are those of EPCIS 2.0's SimpleEventQuery, with | between the values " +
			"of a list. Its families, such as EQ_bizTransaction_TYPE and EQ_prefix:name, are taken too."
	}
	if method == http.MethodGet {
		op.Parameters = append(op.Parameters, &huma.Param{
			Name: "GS1-EPC-Format", In: "header", Schema: text,
			Description: "Always_GS1_Digital_Link, which is the default, or Always_EPC_URN",
		})
	}
	op.Responses = map[string]*huma.Response{
		form.status: s.response(summary, typeJSON, form.body),
		"default":   s.response("An EPCIS exception", "application/problem+json", reflect.TypeFor[huma.ErrorModel]()),
	}
	s.api.OpenAPI().AddOperation(&op)
}

func (s *server) response(description, mediaType string, body reflect.Type) *huma.Response {
	r := &huma.Response{Description: description}
	if body != nil {
		schema := s.api.OpenAPI().Components.Schemas.Schema(body, true, "")
		r.Content = map[string]*huma.MediaType{mediaType: {Schema: schema}}
	}
	return r
}
