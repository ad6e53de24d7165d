package epcis_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestCaptureOutcomes(t *testing.T) {
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("another origin got a request")
	}))
	t.Cleanup(elsewhere.Close)
	const failed = `{"running": false, "success": false, "errors": [%s]}`
	invalidJob := fmt.Sprintf(failed, `{"type": "epcisException:ValidationException", "status": 400}`)
	duplicateJob := fmt.Sprintf(failed, `{"type": "epcisException:ResourceAlreadyExistsException"}`)
	brokenJob := fmt.Sprintf(failed, `{"type": "epcisException:ImplementationException"}`)
	for name, c := range map[string]struct {
		status         int
		location, body string
		want           string
	}{
		"success":              {202, "capture/1", `{"running": false, "success": true}`, "stored"},
		"failed job":           {202, "/capture/1", invalidJob, "refused"},
		"failed silently":      {202, "/capture/1", fmt.Sprintf(failed, ``), "refused"},
		"duplicate":            {202, "/capture/1", duplicateJob, "duplicate"},
		"broken job":           {202, "/capture/1", brokenJob, "fault"},
		"no job document":      {202, "/capture/1", `{"running": false}`, "fault"},
		"no location":          {202, "", "", "fault"},
		"job elsewhere":        {202, elsewhere.URL, "", "fault"},
		"redirect":             {307, elsewhere.URL, "", "fault"},
		"some other page":      {200, "", "<html>", "fault"},
		"invalid":              {400, "", `{"detail": "bad\u0000\nevent"}`, "refused"},
		"conflict":             {409, "", "", "refused"},
		"too large":            {413, "", "", "refused"},
		"echoed credentials":   {401, "", `{"detail": "s3cret is wrong"}`, "fault"},
		"wrong path":           {404, "", "", "fault"},
		"too many":             {429, "", "", "fault"},
		"repository is faulty": {500, "", "", "fault"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var polls atomic.Int32
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				body := c.body
				switch {
				case r.Header.Get("Authorization") != "Bearer s3cret":
					t.Error("no credentials")
				case r.Method == http.MethodPost:
					w.Header().Set("Location", c.location)
					w.WriteHeader(c.status)
				case polls.Add(1) == 1:
					body = `{"running": true, "success": true}`
				case polls.Load() == 2:
					w.WriteHeader(http.StatusBadGateway)
				}
				fmt.Fprint(w, body)
			}))
			defer server.Close()
			repository := need.Must(epcis.NewRepository(server.URL+"/capture", "Bearer s3cret"))
			defer repository.Close()

			err, got := repository.Send(t.Context(), []byte("{}")), "fault"
			switch refusal, refused := errors.AsType[*epcis.RefusedError](err); {
			case err == nil:
				got = "stored"
			case refused && refusal.Duplicate:
				got = "duplicate"
			case refused:
				got = "refused"
			}
			text := fmt.Sprint(err)
			if got != c.want || strings.Contains(text, "s3cret") || strings.ContainsAny(text, "\x00\n") {
				t.Errorf("got %s (%q), want %s", got, text, c.want)
			}
		})
	}
}

func TestACaptureJobThatIsTooLongIsNamed(t *testing.T) {
	const limit, done = 1 << 20, `{"running": false, "success": true}`
	for size, want := range map[int]string{limit: "<nil>", limit + 1: "cut off at 1 MiB"} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPost {
				w.Header().Set("Location", "/capture/1")
				w.WriteHeader(http.StatusAccepted)
				return
			}
			fmt.Fprint(w, strings.Repeat(" ", size-len(done))+done)
		}))
		t.Cleanup(server.Close)
		repository := need.Must(epcis.NewRepository(server.URL+"/capture", ""))
		t.Cleanup(repository.Close)
		if err := repository.Send(t.Context(), []byte("{}")); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("a job of %d bytes gives %v, want %q", size, err, want)
		}
	}
}
