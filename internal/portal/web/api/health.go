package api

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/hip-portal/hip-portal/storage"
)

type health struct {
	Status string `json:"status" enum:"ok"`
}

func (s *server) addHealthRoutes() {
	alive := route{method: http.MethodGet, path: "/healthz", id: "health", summary: "The process runs"}
	huma.Register(s.api, alive.operation(), healthy)

	ready := route{method: http.MethodGet, path: "/readyz",
		id: "readiness", summary: "The database answers and the tags are loaded"}
	huma.Register(s.api, ready.operation(), s.readiness)

	exposition := promhttp.HandlerFor(s.Metrics, promhttp.HandlerOpts{})
	metrics := route{method: http.MethodGet, path: "/metrics", role: storage.RoleRead,
		id: "metrics", summary: "Prometheus metrics"}.operation()
	metrics.Responses = textResponse("text/plain", "The Prometheus text format.")
	huma.Register(s.api, metrics, func(context.Context, *struct{}) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			r, w := humago.Unwrap(ctx)
			exposition.ServeHTTP(w, r)
		}}, nil
	})
}

func healthy(context.Context, *struct{}) (*body[health], error) {
	return &body[health]{health{"ok"}}, nil
}

func (s *server) readiness(ctx context.Context, in *struct{}) (*body[health], error) {
	if why := s.Admin.NotReady(); why != nil {
		return nil, huma.Error503ServiceUnavailable(why.Error())
	}
	return healthy(ctx, in)
}

// textResponse describes, for the OpenAPI document, an answer that is not JSON.
func textResponse(mediaType, description string) map[string]*huma.Response {
	return map[string]*huma.Response{"200": {Description: description, Content: textContent(mediaType)}}
}

func textContent(mediaType string) map[string]*huma.MediaType {
	return map[string]*huma.MediaType{mediaType: {Schema: &huma.Schema{Type: huma.TypeString}}}
}
