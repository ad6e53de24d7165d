package epcis

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// inMemory is a transport that calls a handler.
type inMemory http.HandlerFunc

func (handle inMemory) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	handle(w, r)
	return w.Result(), nil
}

// sendTo captures a document at a handler. The pauses between polls take no real time.
func sendTo(t *testing.T, handle inMemory) (err error) {
	synctest.Test(t, func(t *testing.T) {
		repository := need.Must(NewRepository("http://127.0.0.1/capture", "Bearer s3cret"))
		repository.client.Transport = handle
		err = repository.Send(t.Context(), []byte("{}"))
	})
	return err
}

func TestCaptureOutcomes(t *testing.T) {
	const elsewhere = "http://127.0.0.1:81"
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
		"failed silently":      {202, "/capture/1", fmt.Sprintf(failed, ``), "unconfirmed"},
		"duplicate":            {202, "/capture/1", duplicateJob, "duplicate"},
		"broken job":           {202, "/capture/1", brokenJob, "unconfirmed"},
		"no job document":      {202, "/capture/1", `{"running": false}`, "unconfirmed"},
		"no location":          {202, "", "", "unconfirmed"},
		"job in the body":      {202, "", `{"captureID": "1", "running": false, "success": true}`, "stored"},
		"job elsewhere":        {202, elsewhere, "", "unconfirmed"},
		"job behind a proxy":   {202, elsewhere + "/capture/1", `{"running": false, "success": true}`, "stored"},
		"created":              {201, "", "", "stored"},
		"no content":           {204, "", "", "stored"},
		"error in a yes":       {200, "", `{"success": false}`, "unconfirmed"},
		"redirect":             {307, elsewhere, "", "fault"},
		"login page":           {200, "", "<html>", "unconfirmed"},
		"invalid":              {400, "", `{"detail": "bad\u0000\nevent"}`, "refused"},
		"proxy's page":         {400, "", "<html><h1>Invalid event</h1></html>", "fault"},
		"bare 400":             {400, "", "", "fault"},
		"bad header":           {400, "", `{"type": "ValidationException", "title": "Unknown version"}`, "fault"},
		"bare conflict":        {409, "", "", "fault"},
		"too large":            {413, "", "<html>", "refused"},
		"echoed credentials":   {401, "", `{"detail": "s3cret is wrong"}`, "fault"},
		"wrong path":           {404, "", "", "fault"},
		"too many":             {429, "", "", "fault"},
		"repository is faulty": {500, "", "", "fault"},
	} {
		t.Run(name, func(t *testing.T) {
			polls := 0
			err := sendTo(t, func(w http.ResponseWriter, r *http.Request) {
				body := c.body
				if r.Method == http.MethodGet {
					polls++
				}
				switch {
				case r.URL.Host != "127.0.0.1":
					t.Error("another origin got a request")
				case r.Header.Get("Authorization") != "Bearer s3cret":
					t.Error("no credentials")
				case r.Method == http.MethodPost:
					w.Header().Set("Location", c.location)
					w.WriteHeader(c.status)
				case polls == 1:
					body = `{"running": true, "success": true}`
				case polls == 2:
					w.WriteHeader(http.StatusBadGateway)
				}
				fmt.Fprint(w, body)
			})

			got := "fault"
			_, unconfirmed := errors.AsType[*UnconfirmedError](err)
			switch refusal, refused := errors.AsType[*RefusedError](err); {
			case err == nil:
				got = "stored"
			case unconfirmed:
				got = "unconfirmed"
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
		err := sendTo(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPost {
				w.Header().Set("Location", "/capture/1")
				w.WriteHeader(http.StatusAccepted)
				return
			}
			fmt.Fprint(w, strings.Repeat(" ", size-len(done))+done)
		})
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("a job of %d bytes gives %v, want %q", size, err, want)
		}
	}
}

func TestAYesWhoseBodyBreaksOffIsAYes(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "100")
		fmt.Fprint(w, "{")
	}))
	defer server.Close()
	need.NoError(t, need.Must(NewRepository(server.URL, "")).Send(t.Context(), []byte("{}")))
	need.NoError(t, need.Must(NewWebhook(server.URL, nil)).Send(t.Context(), []byte("{}")))
}
