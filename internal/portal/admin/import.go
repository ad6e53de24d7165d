package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// impliedSecretRisk is what an import says, once, about rows without a secret.
const impliedSecretRisk = "A tag without a secret uses its EPC as one. Serial numbers can be guessed, " +
	"and whoever sees or guesses the EPC can clone and track the tag. Enrolment gives new tags a random secret."

// strongSecret is the least size of a secret that draws no warning.
const strongSecret = 16

// ImportOptions are the operator's choices.
type ImportOptions struct {
	// Transform is for the rows that name none.
	Transform string
	DryRun    bool
	// SkipBad imports the good rows of a list that has bad ones.
	SkipBad bool
}

// A Report says what an import did or, unless Stored, would have done.
type Report struct {
	Stored     bool      `json:"stored" doc:"False for a dry run, and if bad rows stopped the import"`
	Added      int64     `json:"added"`
	Relabelled int64     `json:"relabelled"`
	Unchanged  int64     `json:"unchanged"`
	Repeated   int64     `json:"repeated" doc:"Rows that say the same as an earlier one"`
	Refused    int64     `json:"refused"`
	Problems   []Problem `json:"problems,omitempty" doc:"The first 100 of the refused rows"`
	Warnings   []string  `json:"warnings,omitempty"`
}

// A Problem is why a row was refused.
type Problem struct {
	Line   int64  `json:"line"`
	Reason string `json:"reason"`
}

// Import adds the tags of a list: all of them or, if a row is bad, none. Bad
// rows are in the report, and are no error.
func (f Fleet) Import(ctx context.Context, rows iter.Seq2[taglist.Row, error], opts ImportOptions) (Report, error) {
	if _, err := f.Halves.Find(opts.Transform); err != nil {
		return Report{}, fmt.Errorf("%w: %w", storage.ErrInvalid, err)
	}
	var report Report
	warnings, room := map[string]int{}, newRehearsal(f.Store)
	tags := func(yield func(storage.NewTag, error) bool) {
		for row, err := range rows {
			// The store sees no refused row, and so could not stop a long run of them.
			if ctx.Err() != nil {
				yield(storage.NewTag{}, ctx.Err())
				return
			}
			var (
				tag     storage.NewTag
				warning string
			)
			if err == nil {
				tag, warning, err = f.admitListed(ctx, row, opts.Transform)
			}
			if err == nil {
				err = room.add(ctx, tag)
			}
			if warning != "" {
				warnings[warning]++
			}
			if bad, ok := errors.AsType[*taglist.RowError](err); ok {
				report.refuse(bad)
			} else if !yield(tag, err) {
				return
			}
		}
	}
	result, err := f.Store.Import(ctx, tags, storage.ImportOptions{Confirm: func(r storage.ImportResult) bool {
		report.Stored = !opts.DryRun && (opts.SkipBad || report.Refused+r.Conflicted == 0)
		return report.Stored
	}})
	if err != nil {
		return Report{}, err
	}
	report.merge(result)
	for _, warning := range slices.Sorted(maps.Keys(warnings)) {
		if report.Added > 0 {
			report.Warnings = append(report.Warnings, fmt.Sprintf("%s Such rows: %d.", warning, warnings[warning]))
		}
	}
	return report, nil
}

// admitListed is admit for a row that may only name a stored tag, as those of a listing
// or a list of labels do. The transform is for a new tag whose row names none.
func (f Fleet) admitListed(ctx context.Context, row taglist.Row, transform string) (storage.NewTag, string, error) {
	onlyNames := row.Secret == nil && row.Memory == nil && row.Columns == nil && row.Door == 0
	// A bare EPC is still refused if the operator has chosen a transform that its tag does not have.
	chosen := transform != "" && !strings.EqualFold(transform, catalog.Names()[0])
	anyTransform := onlyNames && row.Transform == "" && (row.Label != "" || !chosen)
	row.Transform = cmp.Or(row.Transform, transform)
	if row.IsOpen {
		var err error
		if row.EPC, err = f.Bits(ctx, row.Open); errors.Is(err, storage.ErrInvalid) {
			err = &taglist.RowError{Line: row.Line, Err: err}
		}
		if err != nil {
			return storage.NewTag{}, "", err
		}
	}
	tag, warning, refusal := f.admit(row)
	tag.TransformImplied = anyTransform
	if refusal == nil || !onlyNames {
		return tag, warning, refusal
	}
	// The row is not enough for a new tag, but it may name a stored one.
	stored, err := f.Store.Tag(ctx, row.EPC)
	switch {
	case err == nil && (anyTransform || strings.EqualFold(stored.Transform, row.Transform)):
		return storage.NewTag{
			Line: row.Line, EPC: row.EPC, Transform: stored.Transform, Label: row.Label, Implied: true,
		}, "", nil
	case err != nil && !errors.Is(err, storage.ErrNotFound):
		return tag, "", err
	}
	return tag, "", refusal
}

// newTag is admit for a row that the portal has made itself.
func (f Fleet) newTag(row taglist.Row) (storage.NewTag, error) {
	tag, _, err := f.admit(row)
	return tag, err
}

// admit has a row checked by its transform.
func (f Fleet) admit(row taglist.Row) (_ storage.NewTag, warning string, _ error) {
	var record transforms.Record
	half, err := f.Halves.Find(row.Transform)
	if err == nil {
		err = row.CheckDoor(half.Transform)
	}
	if err == nil {
		record, err = half.Admit(row.Credential())
	}
	if err != nil {
		return storage.NewTag{}, "", &taglist.RowError{Line: row.Line, Err: err}
	}
	if row.Secret != nil && len(row.Secret) < strongSecret {
		record.Warning = fmt.Sprintf("One recorded exchange is enough to search for a secret of under %d bytes.", strongSecret)
	}
	return storage.NewTag{
		Line: row.Line, EPC: row.EPC, Transform: half.Name, Label: row.Label,
		Secret: record.Secret, Detail: record.Detail, Door: uint32(record.Door), Alias: record.Alias, State: record.State,
		Implied: row.Secret == nil && len(half.Columns) == 0,
	}, record.Warning, nil
}

func (r *Report) refuse(bad *taglist.RowError) {
	if r.Refused++; len(r.Problems) < storage.MaxConflicts {
		r.Problems = append(r.Problems, Problem{bad.Line, bad.Err.Error()})
	}
}

func (r *Report) merge(result storage.ImportResult) {
	r.Added, r.Relabelled, r.Unchanged, r.Repeated = result.Added, result.Relabelled, result.Unchanged, result.Repeated
	r.Refused += result.Conflicted
	for _, c := range result.Conflicts {
		r.Problems = append(r.Problems, Problem{c.Line, c.Reason})
	}
	slices.SortFunc(r.Problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	r.Problems = r.Problems[:min(len(r.Problems), storage.MaxConflicts)]
	if result.Implied > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("New tags without a secret: %d. %s", result.Implied, impliedSecretRisk))
	}
	if result.Revoked > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("Revoked tags in the list: %d. They stay revoked; enrolment can give their EPCs new tags.", result.Revoked))
	}
}
