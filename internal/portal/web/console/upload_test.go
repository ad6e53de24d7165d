package console

import (
	"bytes"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestTheLimitOfAnUploadIsThatOfItsFile(t *testing.T) {
	const limit = 1000
	read := func(size int) (int64, error) {
		var body bytes.Buffer
		signedIn := session{Proof: "proof"}
		form := multipart.NewWriter(&body)
		need.NoError(t, form.WriteField(proofField, signedIn.Proof))
		need.NoError(t, form.WriteField("transform", "hmac"))
		need.Must(io.WriteString(need.Must(form.CreateFormFile("list", "tags.csv")), strings.Repeat("#", size)))
		need.NoError(t, form.Close())
		request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/upload", &body)
		request.Header.Set("Content-Type", form.FormDataContentType())
		list, err := new(upload).open(&visit{Request: request, w: httptest.NewRecorder(), session: signedIn}, limit)
		if err != nil {
			return 0, err
		}
		return io.Copy(io.Discard, list)
	}
	if size, err := read(limit); size != limit || err != nil {
		t.Errorf("a file of the limit gives %d bytes and %v", size, err)
	}
	_, err := read(limit + 1)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); !tooLarge {
		t.Errorf("a file past the limit gives %v", err)
	}
	if _, err := read(limit + maxForm); !errors.Is(err, errTooLarge) {
		t.Errorf("a request that is plainly too large gives %v", err)
	}
}
