package api_test

import (
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
)

func TestTokensAreManagedOverHTTP(t *testing.T) {
	s, p := start(t)
	created := site.JSON[struct{ Name, Role, Token string }](p, "POST", "/v1/tokens", `{"name":"app"}`)
	if created.Name != "app" || created.Role != "read" {
		t.Errorf("got %+v", created)
	}
	expect(t, p.Call(created.Token, "GET", "/v1/tags", ""), 200, "items")
	expect(t, p.Call(created.Token, "GET", "/v1/tokens", ""), 403, "admin")
	expect(t, p.Call(s.Admin, "POST", "/v1/tokens", `{"name":"app"}`), 409, "already exists")
	expect(t, p.Call(s.Admin, "POST", "/v1/tokens", `{"name":"x","role":"root"}`), 422, "role")
	expect(t, p.Call(s.Admin, "POST", "/v1/tokens", `{"name":"chief","role":"admin"}`), 201, `"role":"admin"`)

	expect(t, p.Call(s.Admin, "DELETE", "/v1/tokens/app", ""), 204, "")
	expect(t, p.Call(created.Token, "GET", "/v1/tags", ""), 401, "revoked")
	expect(t, p.Call(s.Admin, "DELETE", "/v1/tokens/nobody", ""), 404, "nobody")
	var listed []string
	for _, token := range all[view.Token](p, "/v1/tokens?limit=1") {
		listed = append(listed, token.Name+" "+token.Status.Status)
	}
	if want := []string{"admin active", "app revoked", "chief active", "reader active"}; !slices.Equal(listed, want) {
		t.Errorf("the list is %q", listed)
	}
	expect(t, p.Call(s.Admin, "GET", "/v1/audit?limit=1", ""), 200, `"actor":"token admin","action":"revoke token"`)
}
