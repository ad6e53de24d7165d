package api_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/view"
)

func TestTheAuditTrailNamesTheTokenAndOnlyWhatTookEffect(t *testing.T) {
	s, p := start(t)
	tag := s.Tags("hmac", 1)[0]
	expect(t, p.Call(s.Admin, "POST", "/v1/doors", `{"id":"0000A001","label":"lab"}`), http.StatusCreated, "")
	expect(t, p.Call(s.Admin, "POST", "/v1/doors", `{"id":"0000A001"}`), http.StatusConflict, "")
	expect(t, p.Call(s.Admin, "DELETE", "/v1/tags/"+tag.EPC.String(), ""), http.StatusNoContent, "")
	var got []string
	for _, c := range all[view.Change](p, "/v1/audit?limit=1")[:2] {
		got = append(got, c.Actor+": "+c.Action+": "+c.Subject)
	}
	want := `[token admin: revoke tag: tag number 1 token admin: add door: 0000A001, label "lab"]`
	if fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestLabelsAndGrantsAreAuditedByTagNumber(t *testing.T) {
	s, p := start(t)
	s.Doors(1, 2)
	code := s.Tags("openbouncer", 1, 1)[0].EPC.String()
	path := "/v1/tags/" + code
	expect(t, p.Call(s.Admin, "PUT", "/v1/doors/00000002/tags/"+code, ""), http.StatusOK, "secret")
	expect(t, p.Call(s.Admin, "PATCH", path, `{"label":"visitor"}`), http.StatusOK, `"label":"visitor"`)
	expect(t, p.Call(s.Admin, "PATCH", path, `{"label":"two\nlines"}`), http.StatusUnprocessableEntity, "label")
	expect(t, p.Call(s.Admin, "PATCH", path, `{}`), http.StatusUnprocessableEntity, "label")
	expect(t, p.Call(s.Admin, "PATCH", "/v1/tags/FF", `{"label":"x"}`), http.StatusNotFound, "")
	expect(t, p.Call(s.Admin, "GET", path, ""), http.StatusOK, `"label":"visitor"`)
	expect(t, p.Call(s.Admin, "PATCH", path, `{"label":""}`), http.StatusOK, `"label":""`)
	labels := "epc,label\n" + code + ",guest\n"
	expect(t, p.Call(s.Admin, "POST", "/v1/tags/import", labels), http.StatusOK, `"relabelled":1`)

	var got []string
	for _, c := range all[view.Change](p, "/v1/audit?limit=10")[:4] {
		got = append(got, c.Actor+": "+c.Action+": "+c.Subject)
	}
	want := []string{
		"token admin: import tags: relabelled tag number 1",
		"token admin: relabel tag: tag number 1",
		"token admin: relabel tag: tag number 1",
		"token admin: grant: door 00000002, tag number 1, with a new key",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
