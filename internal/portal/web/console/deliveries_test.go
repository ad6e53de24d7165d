package console_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/delivery"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestAProxysPageShowsAsAFaultAndSetsNothingAside(t *testing.T) {
	t.Parallel()
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprint(w, "<html><script>steal()</script><h1>Cookie too large</h1></html>")
	}))
	t.Cleanup(proxy.Close)
	s := site.New(t, testdb.SQLite(t))
	s.Tags("hmac", 1)
	need.Must(s.Store.Record(t.Context(), []storage.Proof{{TagID: 1, Gateway: site.GatewayName}}))
	p := s.Start(portal.Config{Delivery: delivery.Config{Repository: need.Must(epcis.NewRepository(proxy.URL, ""))}})
	need.Eventually(t, "the fault is stored", func() bool {
		return need.Must(s.Deliveries(t.Context()))[0].Fault != ""
	})

	signIn(t, p, s.Admin).get("/").is(200, "400 Bad Request: Cookie too large").lacks("steal()", "set aside")
	signIn(t, p, s.Reader).get("/").is(200).lacks("Cookie too large")
	if p.Metric(`portal_delivery_failures_total{delivery="capture"}`) == 0 {
		t.Error("no failure is counted")
	}
}
