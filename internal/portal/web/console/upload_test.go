package console

import (
	"bytes"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestAFormsOtherFieldsDoNotCountAgainstItsFile(t *testing.T) {
	limits := admin.Limits{ListSize: 1000}
	read := func(size int64) (int64, error) {
		var body bytes.Buffer
		signedIn := session{Proof: "proof"}
		form := multipart.NewWriter(&body)
		need.NoError(t, form.WriteField(proofField, signedIn.Proof))
		need.NoError(t, form.WriteField("transform", "hmac"))
		need.Must(io.WriteString(need.Must(form.CreateFormFile("list", "tags.csv")), strings.Repeat("#", int(size))))
		need.NoError(t, form.Close())
		sent := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/upload", &body)
		sent.Header.Set("Content-Type", form.FormDataContentType())
		_, list, err := openUpload(&request{Request: sent, w: httptest.NewRecorder(), session: signedIn}, limits)
		if err != nil {
			return 0, err
		}
		return io.Copy(io.Discard, list)
	}
	// The import refuses a file that is one byte too long, so that byte must reach it.
	if size, err := read(limits.ListSize + 1); size != limits.ListSize+1 || err != nil {
		t.Errorf("a file just past the limit gives %d bytes and %v", size, err)
	}
	if _, err := read(limits.ListSize + maxForm); admin.KindOf(err) != admin.TooLarge {
		t.Errorf("a request that is plainly too large gives %v", err)
	}
}
