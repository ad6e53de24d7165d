package console

import (
	"context"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"strings"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/web"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/transforms"
)

// previewRows is how many rows a preview shows.
const previewRows = 5

type upload struct {
	Transforms []string
	Limit      int64 // of the file, in bytes
	Transform  string
	EPCColumn  string
	Report     *admin.Report
	Sample     []sampleRow
}

// A sampleRow is a row of a list without its secret.
type sampleRow struct {
	Line             int64
	EPC              epc.EPC
	Transform, Label string
	Door             transforms.DoorID
	HasSecret        bool
}

// Changes counts what importing the list would do, or has done.
func (u upload) Changes() int64 { return u.Report.Added + u.Report.Relabelled }

func (u *upload) addSample(row taglist.Row) {
	if len(u.Sample) < previewRows {
		u.Sample = append(u.Sample, sampleRow{row.Line, row.EPC, row.Transform, row.Label, row.Door, row.Secret != nil})
	}
}

func (c *console) uploadPage(u upload) page {
	u.Transforms = catalog.Names()
	u.Limit = c.Admin.Limits().ListSize
	return page{template: "upload", Title: "Upload a tag list", Section: "tags", Data: u}
}

func (c *console) showUpload(context.Context, *request) (page, error) {
	return c.uploadPage(upload{}), nil
}

// upload previews a list, unless the query's "store" is "all" or "good". The
// browser sends the file again for that, so no portal keeps a file of secrets.
func (c *console) upload(ctx context.Context, r *request) (page, error) {
	u, err := c.importList(ctx, r)
	if errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = problem{http.StatusBadRequest, "the list did not arrive whole, and nothing was imported: try again"}
	}
	if err != nil {
		return again(ctx, r, c.showUpload, err)
	}
	return c.uploadPage(u), nil
}

func (c *console) importList(ctx context.Context, r *request) (upload, error) {
	limits := c.Admin.Limits()
	u, list, err := openUpload(r, limits)
	if err != nil {
		return upload{}, err
	}
	web.AllowUpload(r.w, limits)
	// A browser that is still sending shows no answer, only a broken connection.
	defer func() { _, _ = io.Copy(io.Discard, list) }()

	store := r.URL.Query().Get("store")
	report, err := c.Admin.Import(ctx, list, admin.ImportOptions{
		Transform: u.Transform,
		EPCColumn: u.EPCColumn,
		DryRun:    store != "all" && store != "good",
		SkipBad:   store == "good",
		OnRow:     u.addSample,
	})
	if tooLong, ok := errors.AsType[*http.MaxBytesError](err); ok {
		err = limits.CheckListSize(tooLong.Limit)
	}
	u.Report = &report
	return u, err
}

// openUpload reads the form up to the file, which comes last so that it can be streamed.
func openUpload(r *request, limits admin.Limits) (u upload, list io.Reader, err error) {
	// The form's other fields and its boundaries do not count against the file.
	if err := limits.CheckListSize(r.ContentLength - maxForm); err != nil {
		return u, nil, err
	}
	r.Body = http.MaxBytesReader(r.w, r.Body, limits.ListSize+maxForm)
	form, err := r.MultipartReader()
	if err != nil {
		return u, nil, errForged
	}
	proof := nextField(form, proofField)
	if !r.session.issued(proof) {
		return u, nil, errForged
	}
	fields := map[string]*string{"transform": &u.Transform, "epc_column": &u.EPCColumn}
	for {
		part, err := form.NextPart()
		if err == nil && part.FileName() != "" {
			return u, part, nil
		}
		if err != nil || fields[part.FormName()] == nil {
			return u, nil, problem{http.StatusBadRequest, "choose a file"}
		}
		value, _ := io.ReadAll(io.LimitReader(part, maxForm))
		*fields[part.FormName()] = strings.TrimSpace(string(value))
		delete(fields, part.FormName())
	}
}

// nextField returns the next part's value, or "" if it has another name.
func nextField(form *multipart.Reader, name string) string {
	part, err := form.NextPart()
	if err != nil || part.FormName() != name {
		return ""
	}
	value, _ := io.ReadAll(io.LimitReader(part, maxForm))
	return string(value)
}
