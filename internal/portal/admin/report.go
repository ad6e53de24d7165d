package admin

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

// impliedSecretRisk is what an import says, once, about rows without a secret.
const impliedSecretRisk = "A tag without a secret uses its EPC as one. Serial numbers can be guessed, " +
	"and whoever sees or guesses the EPC can clone and track the tag. Enrolment gives new tags a random secret. " +
	"If these are ordinary UHF tags, they need the transform plain, or no reader can read them."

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
	// IgnoredColumns has their headings, or "column 3" for one that has none.
	IgnoredColumns []string `json:"ignored_columns,omitempty" doc:"The first 50 of a tag list's unused columns"`
	// Stopped says that bad rows have stopped the import, or would stop it.
	Stopped bool `json:"-"`
}

// A Problem is why a row was refused.
type Problem struct {
	Line   int64  `json:"line"`
	Reason string `json:"reason"`
}

func (r *Report) refuse(bad *taglist.RowError) {
	r.Refused++
	if len(r.Problems) < storage.MaxConflicts {
		r.Problems = append(r.Problems, Problem{bad.Line, bad.Err.Error()})
	}
}

// complete adds what the store has found, and the warnings that rows have drawn.
func (r *Report) complete(result storage.ImportResult, rowWarnings map[string]int) {
	r.Added = result.Added
	r.Relabelled = result.Relabelled
	r.Unchanged = result.Unchanged
	r.Repeated = result.Repeated
	r.Refused += result.Conflicted
	for _, c := range result.Conflicts {
		r.Problems = append(r.Problems, Problem{c.Line, c.Reason})
	}
	r.Problems = firstProblems(r.Problems)

	if result.Implied > 0 {
		r.warnf("New tags without a secret: %d. %s", result.Implied, impliedSecretRisk)
	}
	if result.Revoked > 0 {
		r.warnf("Revoked tags in the list: %d. They stay revoked; enrolment can give their EPCs new tags.",
			result.Revoked)
	}
	if r.Added > 0 {
		for _, warning := range slices.Sorted(maps.Keys(rowWarnings)) {
			r.warnf("%s Such rows: %d.", warning, rowWarnings[warning])
		}
	}
}

// firstProblems returns those that a report has room for, in the order of lines.
func firstProblems(problems []Problem) []Problem {
	slices.SortFunc(problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	return problems[:min(len(problems), storage.MaxConflicts)]
}

func (r *Report) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}
