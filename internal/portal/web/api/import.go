package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/web"
	"github.com/hip-portal/hip-portal/storage"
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
	web.AllowUpload(w, admin.APILimits)
	in.size = r.ContentLength
	in.list = r.Body
	return nil
}

func (s *server) addImportRoute() {
	op := route{method: http.MethodPost, path: "/v1/tags/import", role: storage.RoleAdmin,
		id: "import-tags", summary: "Import a tag list: all of it or, if a row is bad, none"}.operation()
	op.RequestBody = &huma.RequestBody{Required: true, Content: textContent("text/csv"),
		Description: "CSV, TSV, one EPC a line, JSON Lines or xlsx. The content says which; Content-Type is ignored."}
	binary := &huma.Schema{Type: huma.TypeString, Format: "binary"}
	op.RequestBody.Content["application/octet-stream"] = &huma.MediaType{Schema: binary}
	huma.Register(s.api, op, func(ctx context.Context, in *importInput) (*body[admin.Report], error) {
		report, err := s.importList(ctx, in)
		return &body[admin.Report]{report}, s.problem(op.OperationID, err)
	})
}

func (s *server) importList(ctx context.Context, in *importInput) (admin.Report, error) {
	limits := s.Admin.Limits()
	if err := limits.CheckListSize(in.size); err != nil {
		return admin.Report{}, err
	}
	opts := admin.ImportOptions{Transform: in.Transform, DryRun: in.DryRun, SkipBad: in.SkipBad}
	report, err := s.Admin.Import(ctx, in.list, opts)
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = huma.NewError(http.StatusRequestTimeout, fmt.Sprint("the list did not arrive within ", limits.ListTime))
	case report.Stopped:
		err = badRows(report)
	}
	return report, err
}

// badRows returns the answer for an import that bad rows have stopped.
func badRows(report admin.Report) error {
	details := make([]error, len(report.Problems))
	for i, p := range report.Problems {
		details[i] = &huma.ErrorDetail{Location: fmt.Sprint("line ", p.Line), Message: p.Reason}
	}
	text := fmt.Sprint("nothing was imported; refused rows: ", report.Refused)
	return huma.Error422UnprocessableEntity(text, details...)
}
