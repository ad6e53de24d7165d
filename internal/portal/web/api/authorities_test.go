package api_test

import (
	"fmt"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/site"
)

func TestAuthoritiesAreManagedOverHTTP(t *testing.T) {
	s, p := start(t)
	own := site.JSON[struct{ Curve, Certificate string }](p, "GET", "/v1/authorities/own?curve=wapi192", "")
	expect(t, p.Call(s.Reader, "GET", "/v1/authorities/own", ""), 200, `"curve":"p256"`)
	expect(t, p.Call(s.Reader, "GET", "/v1/authorities/own?curve=p999", ""), 422, "wapi192")

	// The name "own" is allowed, although /v1/authorities/own is also a route.
	supplier := fmt.Sprintf(`{"name":"own","certificate":%q}`, own.Certificate)
	expect(t, p.Call(s.Admin, "POST", "/v1/authorities", supplier), 201, `"curve":"wapi192"`)
	expect(t, p.Call(s.Admin, "POST", "/v1/authorities", supplier), 409, "already exists")
	expect(t, p.Call(s.Admin, "POST", "/v1/authorities", `{"name":"x","certificate":"hello"}`), 422, "certificate")
	expect(t, p.Call(s.Reader, "GET", "/v1/authorities", ""), 200, `"name":"own"`)

	expect(t, p.Call(s.Admin, "DELETE", "/v1/authorities/own", ""), 204, "")
	expect(t, p.Call(s.Admin, "DELETE", "/v1/authorities/own", ""), 404, "not found")
	expect(t, p.Call(s.Reader, "GET", "/v1/authorities", ""), 200, `{"items":[]}`)
}
