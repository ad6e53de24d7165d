package epcis

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"unicode"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

// A script answers a capture and its job from memory, and notes where the requests went.
type script struct {
	status, jobStatus   int
	location, body, job string
	posts, strays       int
}

func (s *script) RoundTrip(r *http.Request) (*http.Response, error) {
	if originOf(r.URL) != "http://127.0.0.1" {
		s.strays++
	}
	status, body := s.jobStatus, s.job
	if r.Method == http.MethodPost {
		status, body = s.status, s.body
		s.posts++
	}
	header := http.Header{"Location": {s.location}}
	return &http.Response{StatusCode: status, Header: header, Body: io.NopCloser(strings.NewReader(body))}, nil
}

// check sends a document. It must end, and a yes must never look like a failure to be retried.
func (s *script) check(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := need.Must(NewRepository("http://127.0.0.1/capture", "Bearer s3cret"))
		r.client.Transport = s
		err := r.Send(t.Context(), []byte("{}"))
		refusal, refused := errors.AsType[*RefusedError](err)
		_, unconfirmed := errors.AsType[*UnconfirmedError](err)
		if sawYes := err == nil || unconfirmed || refused && refusal.AfterYes; sawYes != (s.status/100 == 2) {
			t.Errorf("%+v gives %#v", s, err)
		}
		if s.posts != 1 || s.strays != 0 {
			t.Errorf("wrong requests: %+v", s)
		}
		if err != nil && (strings.ContainsFunc(err.Error(), unicode.IsControl) || len(err.Error()) > 2000) {
			t.Errorf("%q is not fit to be shown", err)
		}
	})
}

var (
	someLocations = []string{"", "1", "capture/1", "/x/1", "//127.0.0.2/1", "https://127.0.0.1/1", "%", "..", "a:b"}
	someBodies    = []string{
		"", "null", "[1]", "<html>\x1b", `{"running": true}`, `{"running": false, "success": true}`,
		`{"running": false, "success": false, "errors": ["bad event", {"status": "400"}]}`,
		`{"running": false, "success": false, "errors": 7}`, `{"type": "ValidationException"}`,
	}
)

func TestEveryAnswerHasAVerdict(t *testing.T) {
	statuses, bodies := rapid.SampledFrom([]int{200, 201, 202, 400, 404, 413, 503}), rapid.SampledFrom(someBodies)
	seeded.Check(t, func(r *rapid.T) {
		s := script{
			status: statuses.Draw(r, "status"), jobStatus: statuses.Draw(r, "job's status"),
			location: rapid.SampledFrom(someLocations).Draw(r, "location"),
			body:     bodies.Draw(r, "body"), job: bodies.Draw(r, "job"),
		}
		s.check(t)
	})
}

func FuzzCaptureAnswer(f *testing.F) {
	for i, body := range someBodies {
		f.Add(uint8(2), someLocations[i], "", body)
		f.Add(uint8(200), "", body, "")
	}
	f.Fuzz(func(t *testing.T, status uint8, location, body, job string) {
		s := script{status: 200 + int(status), jobStatus: 200, location: location, body: body, job: job}
		s.check(t)
	})
}
