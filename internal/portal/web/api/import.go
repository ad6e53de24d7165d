package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	maxImportBody = 256 << 20
	importTime    = 10 * time.Minute
)

type importInput struct {
	Transform string `query:"transform" doc:"For the rows that name none"`
	DryRun    bool   `query:"dry_run" doc:"Check the list, and store nothing"`
	SkipBad   bool   `query:"skip_bad" doc:"Import the good rows although others are refused"`

	size int64
	list io.Reader
}

// Resolve takes the body as a stream, where huma would read it into memory.
func (in *importInput) Resolve(ctx huma.Context) []error {
	r, w := humago.Unwrap(ctx)
	control, deadline := http.NewResponseController(w), time.Now().Add(importTime)
	_, _ = control.SetReadDeadline(deadline), control.SetWriteDeadline(deadline.Add(requestTime))
	in.size, in.list = r.ContentLength, http.MaxBytesReader(w, r.Body, maxImportBody)
	return nil
}

func (s *server) addImportRoute() {
	op := route{method: http.MethodPost, path: "/v1/tags/import", role: storage.RoleAdmin,
		id: "import-tags", summary: "Import a tag list: all of it or, if a row is bad, none"}.operation()
	op.RequestBody = &huma.RequestBody{Required: true, Content: textContent("text/csv"),
		Description: "CSV, TSV, one EPC a line, JSON Lines or xlsx. The content says which; Content-Type is ignored."}
	op.RequestBody.Content["application/octet-stream"] = &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}}
	huma.Register(s.api, op, func(ctx context.Context, in *importInput) (*body[admin.Report], error) {
		report, err := s.importList(ctx, in)
		return &body[admin.Report]{report}, s.problem(op.OperationID, err)
	})
}

func (s *server) importList(ctx context.Context, in *importInput) (admin.Report, error) {
	tooLarge := huma.NewError(http.StatusRequestEntityTooLarge,
		fmt.Sprintf("the list is larger than %d MiB: split it, or use 'portal tags import'", maxImportBody>>20))
	if in.size > maxImportBody {
		return admin.Report{}, tooLarge
	}
	if !s.imports.tryAcquire() {
		return admin.Report{}, huma.Error503ServiceUnavailable("other imports are running: try again when they have finished")
	}
	defer s.imports.release()
	ctx, cancel := context.WithTimeout(ctx, importTime)
	defer cancel()

	report, err := s.Fleet.Import(ctx, taglist.Read(in.list),
		admin.ImportOptions{Transform: in.Transform, DryRun: in.DryRun, SkipBad: in.SkipBad})
	switch _, overLimit := errors.AsType[*http.MaxBytesError](err); {
	case overLimit:
		err = tooLarge
	case errors.Is(err, taglist.ErrFormat):
		err = huma.Error422UnprocessableEntity(err.Error())
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = huma.NewError(http.StatusRequestTimeout, fmt.Sprintf("the list did not arrive within %v", importTime))
	case err == nil && report.Refused > 0 && !in.SkipBad:
		details := make([]error, len(report.Problems))
		for i, p := range report.Problems {
			details[i] = &huma.ErrorDetail{Location: fmt.Sprintf("line %d", p.Line), Message: p.Reason}
		}
		err = huma.Error422UnprocessableEntity(fmt.Sprintf("nothing was imported; refused rows: %d", report.Refused), details...)
	}
	return report, err
}
