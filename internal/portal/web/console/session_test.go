package console

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/seal"
	"github.com/hip-portal/hip-portal/storage"
)

func TestAPassEnds(t *testing.T) {
	key, hash, end := passKey{seal.NewKey(make([]byte, 32))}, storage.HashToken("token"), time.Now()
	pass := key.seal(hash, end)
	if got, ok := key.open(pass, end.Add(-time.Second)); !ok || got != hash {
		t.Error("a pass does not open before its end")
	}
	if _, ok := key.open(pass, end); ok {
		t.Error("a pass opens at its end")
	}
	for size := range len(pass) {
		if _, ok := key.open(pass[:size], time.Time{}); ok {
			t.Errorf("the first %d characters of a pass open", size)
		}
	}
}

func TestTheCookieIsSecureUnderTLS(t *testing.T) {
	r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "https://portal.example/", nil)
	if cookie := (sessions{cookieName: "a"}).cookie(&request{Request: r}); !cookie.Secure || cookie.Name != "__Host-a" {
		t.Errorf("the cookie is %v", cookie)
	}
}
