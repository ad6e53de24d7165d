package admin

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

// ErrChooseColumn marks a refusal that ImportOptions.EPCColumn can cure. Its text ends with
// that advice, so a front end can add what it calls the option.
var ErrChooseColumn = taglist.ErrChooseColumn

// ImportOptions are the operator's choices.
type ImportOptions struct {
	// Transform is for the rows that name none. It is empty for the default.
	Transform string
	// EPCColumn, unless empty, says where the EPCs are: a column's name, or its number from 1.
	EPCColumn string
	DryRun    bool
	// SkipBad imports the good rows of a list that has bad ones.
	SkipBad bool
	// MasterKey, unless nil, gives every row its secret, by Transform's rule and from KeyInput. It is not stored.
	MasterKey []byte
	KeyInput  string
	// OnRow, unless nil, sees each row that could be read, before it is checked.
	OnRow func(taglist.Row)
}

// CheckListSize refuses a list of this many bytes if it is over the limit. A front end
// that knows the size can so spare its caller the upload.
func (l Limits) CheckListSize(size int64) error {
	if size <= l.ListSize {
		return nil
	}
	return TooLarge.errorf("the list is larger than %d MiB: split it, or use 'portal tags import'", l.ListSize>>20)
}

// Import adds the tags of a list: all of them or, if a row is bad, none. Bad rows are
// in the report, and are no error. It takes its own turn at the database, and is Busy
// at once if Limits.Imports others are running.
func (s *Service) Import(ctx context.Context, list io.Reader, opts ImportOptions) (Report, error) {
	if _, err := s.halves.Find(opts.Transform); err != nil {
		return Report{}, Invalid.errorf("invalid: %w", err)
	}
	if err := taglist.CheckEPCColumn(opts.EPCColumn); err != nil {
		return Report{}, Invalid.errorf("invalid EPC column: %w", err)
	}
	ctx, end, err := s.beginImport(ctx)
	if err != nil {
		return Report{}, err
	}
	defer end()

	run, err := s.newImportRun(ctx, opts)
	if err != nil {
		return Report{}, err
	}
	reader := taglist.Reader{EPCColumn: opts.EPCColumn}
	rows := reader.Rows(&limitedList{list: list, limits: s.limits})
	result, err := s.store.Import(ctx, run.goodRows(ctx, rows), storage.ImportOptions{Confirm: run.confirm})
	if err != nil {
		return Report{}, markBadFile(err)
	}
	run.report.IgnoredColumns = reader.Ignored(run.columns)
	run.report.Warnings = reader.Warnings()
	run.report.complete(result, run.warnings)
	if result.Added > 0 && allZeros(opts.MasterKey) {
		run.report.Warnings = append(run.report.Warnings, zeroMasterWarning)
	}
	if result.Added > 0 {
		run.report.Warnings = append(run.report.Warnings, s.newDoorWarnings(ctx, run.doors, run.report.Stored)...)
	}
	return run.report, nil
}

// beginImport takes one of the Limits.Imports turns, and returns a context that ends after
// Limits.ListTime. The caller must call end.
func (s *Service) beginImport(ctx context.Context) (_ context.Context, end func(), err error) {
	if !s.imports.TryAcquire(1) {
		return nil, nil, Busy.errorf("other imports are running: try again when they have finished")
	}
	cancel := func() {}
	if s.limits.ListTime > 0 {
		ctx, cancel = context.WithTimeout(ctx, s.limits.ListTime)
	}
	return ctx, func() {
		cancel()
		s.imports.Release(1)
	}, nil
}

// markBadFile gives its kind to the error of a file that is no list.
func markBadFile(err error) error {
	if errors.Is(err, taglist.ErrFormat) && KindOf(err) != TooLarge {
		return BadFile.mark(err)
	}
	return err
}

// A limitedList fails once more than Limits.ListSize bytes have been read from it.
type limitedList struct {
	list   io.Reader
	limits Limits
	size   int64
}

func (l *limitedList) Read(b []byte) (int, error) {
	n, err := l.list.Read(b)
	l.size += int64(n)
	if tooLarge := l.limits.CheckListSize(l.size); tooLarge != nil {
		return 0, tooLarge
	}
	return n, err
}

// An importRun is one import under way.
type importRun struct {
	service    *Service
	opts       ImportOptions
	room       *rehearsal
	doors      *doorWatch
	fillSecret func(*taglist.Row) error
	items      listedItems
	report     Report
	warnings   map[string]int  // how many rows have drawn each
	columns    map[string]bool // the keys of Row.Columns that a transform has read
}

func (s *Service) newImportRun(ctx context.Context, opts ImportOptions) (*importRun, error) {
	run := &importRun{service: s, opts: opts, room: newRehearsal(s.store), warnings: map[string]int{}}
	run.columns, run.items = map[string]bool{}, listedItems{}
	var err error
	if run.fillSecret, err = secretFiller(opts); err != nil {
		return nil, err
	}
	run.doors, err = s.watchDoors(ctx)
	return run, err
}

// goodRows yields the rows that their transforms admit, and puts the others in the report.
func (r *importRun) goodRows(ctx context.Context, rows iter.Seq2[taglist.Row, error]) iter.Seq2[storage.NewTag, error] {
	return func(yield func(storage.NewTag, error) bool) {
		for row, err := range rows {
			// The store sees no refused row, and so could not stop a long run of them.
			if ctx.Err() != nil {
				yield(storage.NewTag{}, ctx.Err())
				return
			}
			var tag storage.NewTag
			if err == nil {
				tag, err = r.check(ctx, row)
			}
			if bad, ok := errors.AsType[*taglist.RowError](err); ok {
				r.report.refuse(bad)
				continue
			}
			if !yield(tag, err) {
				return
			}
		}
	}
}

// check returns what to store for a row, or a RowError.
func (r *importRun) check(ctx context.Context, row taglist.Row) (storage.NewTag, error) {
	if r.opts.OnRow != nil {
		r.opts.OnRow(row)
	}
	if err := (*store.DB)(r.service.store).CheckText(row.Label); err != nil {
		return storage.NewTag{}, &taglist.RowError{Line: row.Line, Err: err}
	}
	if err := r.fillSecret(&row); err != nil {
		return storage.NewTag{}, &taglist.RowError{Line: row.Line, Err: err}
	}
	tag, warning, err := r.service.admitListed(ctx, row, r.opts.Transform, r.items)
	if err != nil {
		return storage.NewTag{}, err
	}
	if warning != "" {
		r.warnings[warning]++
	}
	r.doors.note(row.Door)
	r.noteColumns(tag.Transform)
	return tag, r.room.add(ctx, tag)
}

// noteColumns records that the columns of a transform have played a part.
func (r *importRun) noteColumns(transform string) {
	half, err := r.service.halves.Find(transform)
	if err != nil {
		return
	}
	for _, name := range half.Columns {
		r.columns[name] = true
	}
}

// confirm decides, once the store has checked all rows too, whether the good ones are stored.
func (r *importRun) confirm(checked storage.ImportResult) bool {
	r.report.Stopped = r.report.Refused+checked.Conflicted > 0 && !r.opts.SkipBad
	r.report.Stored = !r.report.Stopped && !r.opts.DryRun
	return r.report.Stored
}
