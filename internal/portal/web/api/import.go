package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/web"
	"github.com/hip-portal/hip-portal/storage"
)

// ListInput is the part that all imports share. It is exported for huma.
type ListInput struct {
	DryRun  bool `query:"dry_run" doc:"Check the list, and store nothing"`
	SkipBad bool `query:"skip_bad" doc:"Import the good rows although others are refused"`
	ListBody
}

// ListBody is the body of a request that brings a list. It is exported for huma.
type ListBody struct {
	size   int64
	list   io.Reader
	isForm bool
}

// Resolve takes the body as a stream, where huma would read it into memory.
func (in *ListBody) Resolve(ctx huma.Context) []error {
	r, w := humago.Unwrap(ctx)
	web.AllowUpload(w, admin.APILimits)
	in.size = r.ContentLength
	in.list = r.Body
	in.isForm = strings.HasPrefix(strings.ToLower(r.Header.Get("Content-Type")), "multipart/")
	return nil
}

// checkBody refuses a list that is too large, and a form, whose boundary would pass for a row.
func (in *ListBody) checkBody(limits admin.Limits) error {
	if err := limits.CheckListSize(in.size); err != nil {
		return err
	}
	if in.isForm {
		return huma.Error415UnsupportedMediaType("send the file itself as the body, and no form")
	}
	return nil
}

func (s *server) addImportRoutes() {
	upload(s, route{method: http.MethodPost, path: "/v1/tags/import", role: storage.RoleAdmin,
		id: "import-tags", summary: "Import a tag list: all of it or, if a row is bad, none"},
		"CSV, TSV, one EPC a line, JSON Lines, xlsx or an LLRP client's log", s.importTags)
	upload(s, route{method: http.MethodPost, path: "/v1/people/import", role: storage.RoleAdmin,
		id: "import-people", summary: "Import a staff list: all of it or, if a row is bad, none"},
		"CSV, TSV, JSON Lines or xlsx", s.importPeople)
	s.addSupplierRoutes()
}

// upload registers a route whose body is a list in one of some formats.
func upload[In, Report any](s *server, r route, formats string, handle func(context.Context, *In) (Report, error)) {
	op := r.operation()
	op.RequestBody = &huma.RequestBody{Required: true, Content: textContent("text/csv"),
		Description: formats + ". The content says which; it is the file itself, and no form."}
	binary := &huma.Schema{Type: huma.TypeString, Format: "binary"}
	op.RequestBody.Content["application/octet-stream"] = &huma.MediaType{Schema: binary}
	huma.Register(s.api, op, func(ctx context.Context, in *In) (*body[Report], error) {
		report, err := handle(ctx, in)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			text := fmt.Sprint("the list did not arrive within ", s.Admin.Limits().ListTime)
			err = huma.NewError(http.StatusRequestTimeout, text)
		}
		return &body[Report]{report}, s.problem(r.id, err)
	})
}

func (s *server) importTags(ctx context.Context, in *struct {
	Transform string `query:"transform" doc:"For the rows that name none"`
	EPCColumn string `query:"epc_column" doc:"The column that has the EPCs: its name, or its number from 1"`
	MasterKey string `header:"Master-Key" doc:"Hex. The rows' keys follow from it. It is neither stored nor logged"`
	KeyInput  string `query:"key_input" doc:"With Master-Key: hex with the word TID or EPC in its place"`
	ListInput
}) (_ admin.Report, err error) {
	if err := s.Admin.Limits().CheckListSize(in.size); err != nil {
		return admin.Report{}, err
	}
	opts := admin.ImportOptions{
		Transform: in.Transform, EPCColumn: in.EPCColumn, DryRun: in.DryRun, SkipBad: in.SkipBad, KeyInput: in.KeyInput,
	}
	if in.MasterKey != "" {
		if opts.MasterKey, err = admin.ParseKey([]byte(in.MasterKey)); err != nil {
			return admin.Report{}, fmt.Errorf("the header Master-Key: %w", err)
		}
	}
	report, err := s.Admin.Import(ctx, in.list, opts)
	if errors.Is(err, admin.ErrChooseColumn) {
		err = fmt.Errorf("%w with the parameter epc_column", err)
	}
	if report.Stopped {
		err = badRows(report.Refused, report.Problems)
	}
	return report, err
}

func (s *server) importPeople(ctx context.Context, in *struct {
	TimeZone string `query:"time_zone" doc:"For the rows that name none"`
	ListInput
}) (admin.StaffReport, error) {
	if err := in.checkBody(s.Admin.Limits()); err != nil {
		return admin.StaffReport{}, err
	}
	opts := admin.StaffOptions{TimeZone: in.TimeZone, DryRun: in.DryRun, SkipBad: in.SkipBad}
	report, err := s.Admin.ImportPeople(ctx, in.list, opts)
	if report.Stopped {
		err = badRows(report.Refused, report.Problems)
	}
	return report, err
}

// badRows returns the answer for an import that bad rows have stopped.
func badRows(refused int64, problems []admin.Problem) error {
	details := make([]error, len(problems))
	for i, p := range problems {
		details[i] = &huma.ErrorDetail{Location: fmt.Sprint("line ", p.Line), Message: p.Reason}
	}
	return huma.Error422UnprocessableEntity(fmt.Sprint("nothing was imported; refused rows: ", refused), details...)
}
