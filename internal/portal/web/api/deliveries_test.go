package api_test

import (
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestADeliveryIsDeletedOverHTTP(t *testing.T) {
	s, p := start(t)
	need.NoError(t, s.AddNamedQuery(t.Context(), "all", []byte(`{}`)))
	d := need.Must(s.Subscribe(t.Context(), admin.NewSubscription{Query: "all", Destination: "http://127.0.0.1:1/"}))
	expect(t, p.Call(s.Admin, "DELETE", "/v1/deliveries/capture/refused", ""), 200, `{"events":0}`)
	expect(t, p.Call(s.Admin, "DELETE", "/v1/deliveries/"+d.ID, ""), 204, "")
	expect(t, p.Call(s.Admin, "DELETE", "/v1/deliveries/"+d.ID, ""), 404, "not found")
	expect(t, p.Call(s.Admin, "GET", "/v1/deliveries", ""), 200, `{"items":[]}`)
}
