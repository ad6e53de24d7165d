package api

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
)

// A slotWatcher is both an answer and its client, and notes the slots in use at each step.
type slotWatcher struct {
	*httptest.ResponseRecorder
	drafts            slots
	encoding, writing int
}

func (w *slotWatcher) MarshalJSON() ([]byte, error) {
	w.encoding = len(w.drafts)
	return []byte("{}"), nil
}

func (w *slotWatcher) Write(data []byte) (int, error) {
	w.writing = len(w.drafts)
	return w.ResponseRecorder.Write(data)
}

func TestAnAnswerHoldsASlotUntilItIsEncoded(t *testing.T) {
	mux := http.NewServeMux()
	s := &server{api: humago.New(mux, huma.DefaultConfig("", "")), queries: make(slots, 1), drafts: make(slots, 1)}
	w := &slotWatcher{ResponseRecorder: httptest.NewRecorder(), drafts: s.drafts}
	query(s, route{method: http.MethodGet, path: "/page", id: "page"},
		func(context.Context, *struct{}) (*body[any], error) { return &body[any]{w}, nil })
	mux.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/page", nil))
	if w.Code != http.StatusOK || w.encoding != 1 || w.writing != 0 || len(s.drafts) != 0 {
		t.Errorf("status %d; slots held: %d to encode, %d to write, %d after",
			w.Code, w.encoding, w.writing, len(s.drafts))
	}
}
