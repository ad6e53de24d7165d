package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	maxUpload   = 256 << 20
	uploadTime  = 10 * time.Minute
	previewRows = 5
)

var errTooLarge = problem{http.StatusRequestEntityTooLarge,
	fmt.Sprintf("the list is larger than %d MiB: split it, or use 'portal tags import'", maxUpload>>20)}

type upload struct {
	Transforms []string
	Limit      int64 // of the file, in bytes
	Transform  string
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

func (u upload) page() page {
	u.Transforms, u.Limit = catalog.Names(), maxUpload
	return page{template: "upload", Title: "Upload a tag list", Section: "tags", Data: u}
}

func showUpload(context.Context, *visit) (page, error) { return upload{}.page(), nil }

// upload previews a list, unless the query's "store" is "all" or "good". The
// browser sends the file again for that, so no portal keeps a file of secrets.
func (c *console) upload(ctx context.Context, v *visit) (page, error) {
	var u upload
	err := c.importList(ctx, v, &u)
	switch _, overLimit := errors.AsType[*http.MaxBytesError](err); {
	case err == nil:
		return u.page(), nil
	case overLimit:
		err = errTooLarge
	case errors.Is(err, taglist.ErrFormat):
		err = invalid(err)
	case errors.Is(err, os.ErrDeadlineExceeded), errors.Is(err, io.ErrUnexpectedEOF):
		err = problem{http.StatusBadRequest, "the list did not arrive whole, and nothing was imported: try again"}
	}
	return again(ctx, v, showUpload, err)
}

func (c *console) importList(ctx context.Context, v *visit, u *upload) error {
	list, err := u.open(v, maxUpload)
	if err != nil {
		return err
	}
	control, deadline := http.NewResponseController(v.w), time.Now().Add(uploadTime)
	_, _ = control.SetReadDeadline(deadline), control.SetWriteDeadline(deadline.Add(requestTime))
	// A browser that is still sending shows no answer, only a broken connection.
	defer func() { _, _ = io.Copy(io.Discard, list) }()
	select {
	case c.uploads <- struct{}{}:
		defer func() { <-c.uploads }()
	default:
		return problem{http.StatusServiceUnavailable, "another upload is running: try again when it has finished"}
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()

	store := v.URL.Query().Get("store")
	report, err := c.Fleet.Import(ctx, func(yield func(taglist.Row, error) bool) {
		for row, err := range taglist.Read(list) {
			if err == nil && len(u.Sample) < previewRows {
				u.Sample = append(u.Sample, sampleRow{row.Line, row.EPC, row.Transform, row.Label, row.Door, row.Secret != nil})
			}
			if !yield(row, err) {
				return
			}
		}
	}, admin.ImportOptions{Transform: u.Transform, DryRun: store != "all" && store != "good", SkipBad: store == "good"})
	u.Report = &report
	return err
}

// open reads the form up to the file, which comes last so that it can be streamed.
// The file has at most limit bytes.
func (u *upload) open(v *visit, limit int64) (io.Reader, error) {
	// The form's other fields and its boundaries do not count against the file.
	if v.ContentLength > limit+maxForm {
		return nil, errTooLarge
	}
	v.Body = http.MaxBytesReader(v.w, v.Body, limit+maxForm)
	form, err := v.MultipartReader()
	if err != nil || !v.session.issued(nextField(form, proofField)) {
		return nil, errForged
	}
	u.Transform = nextField(form, "transform")
	list, err := form.NextPart()
	if err != nil || list.FileName() == "" {
		return nil, problem{http.StatusBadRequest, "choose a file"}
	}
	return http.MaxBytesReader(v.w, list, limit), nil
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
