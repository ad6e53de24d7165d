package api

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"golang.org/x/sync/semaphore"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// A slotWatcher serves as both the body of an answer and its ResponseWriter. It
// notes whether the only slot is held while it is encoded, and while it is written to.
type slotWatcher struct {
	*httptest.ResponseRecorder
	drafts            *semaphore.Weighted
	encoding, writing bool
}

func (w *slotWatcher) held() bool {
	free := w.drafts.TryAcquire(1)
	if free {
		w.drafts.Release(1)
	}
	return !free
}

func (w *slotWatcher) MarshalJSON() ([]byte, error) {
	w.encoding = w.held()
	return []byte("{}"), nil
}

func (w *slotWatcher) Write(data []byte) (int, error) {
	w.writing = w.held()
	return w.ResponseRecorder.Write(data)
}

func TestAnAnswerHoldsASlotUntilItIsEncoded(t *testing.T) {
	mux := http.NewServeMux()
	s := &server{api: humago.New(mux, huma.DefaultConfig("", "")), drafts: semaphore.NewWeighted(1)}
	s.Admin = admin.NewPortal(admin.Parts{}, admin.APILimits)
	w := &slotWatcher{ResponseRecorder: httptest.NewRecorder(), drafts: s.drafts}
	query(s, route{method: http.MethodGet, path: "/page", id: "page"},
		func(context.Context, *struct{}) (*body[any], error) { return &body[any]{w}, nil })
	mux.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/page", nil))
	if w.Code != http.StatusOK || !w.encoding || w.writing || w.held() {
		t.Errorf("status %d; the slot is held to encode: %v, to write: %v, after: %v",
			w.Code, w.encoding, w.writing, w.held())
	}
}
