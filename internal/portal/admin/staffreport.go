package admin

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store/people"
	"github.com/hip-portal/hip-portal/storage"
)

// A StaffReport says what an import of people did or, unless Stored, would have done.
type StaffReport struct {
	Stored    bool      `json:"stored" doc:"False for a dry run, and if bad rows stopped the import"`
	Added     int64     `json:"added"`
	Changed   int64     `json:"changed"`
	Unchanged int64     `json:"unchanged"`
	Refused   int64     `json:"refused"`
	Problems  []Problem `json:"problems,omitempty" doc:"The first 100 of the refused rows"`
	Changes   []string  `json:"changes,omitempty" doc:"What the first 100 changed rows do to their people"`
	Warnings  []string  `json:"warnings,omitempty"`
	// Stopped says that bad rows have stopped the import, or would stop it.
	Stopped bool `json:"-"`
}

func (r *staffImport) refuse(line int64, why error) {
	r.report.Refused++
	r.report.Problems = append(r.report.Problems, Problem{line, why.Error()})
}

// complete decides whether the good rows are stored, and cuts the report to its size.
func (r *staffImport) complete(notes []string, unlisted map[int64]string) {
	report := &r.report
	report.Stopped = report.Refused > 0 && !r.opts.SkipBad
	report.Stored = !report.Stopped && !r.opts.DryRun
	report.Problems = firstProblems(report.Problems)
	if more := len(notes) - storage.MaxConflicts; more > 0 {
		notes = append(notes[:storage.MaxConflicts], fmt.Sprintf("Further warnings about single rows: %d.", more))
	}
	report.Warnings = append(report.Warnings, notes...)
	if len(unlisted) > 0 {
		const named = 5
		names := slices.Sorted(maps.Values(unlisted))
		report.Warnings = append(report.Warnings, fmt.Sprintf(
			"Stored people whom no good row names: %d, such as %s. They keep their access, until they are removed.",
			len(names), strings.Join(names[:min(len(names), named)], "; ")))
	}
}

// noteChange says what a row changes of a stored person.
func (r *staffImport) noteChange(line int64, before, after *people.Person) {
	if len(r.report.Changes) == storage.MaxConflicts {
		return
	}
	var parts []string
	compare := func(what, was, is string) {
		if was != is {
			parts = append(parts, fmt.Sprintf("%s %s, was %s", what, cmp.Or(is, "(none)"), cmp.Or(was, "(none)")))
		}
	}
	compare("groups", groupNames(before), groupNames(after))
	compare("from", before.From, after.From)
	compare("until", before.Until, after.Until)
	compare("time zone", before.TimeZone, after.TimeZone)
	for _, b := range after.Badges[len(before.Badges):] {
		parts = append(parts, "new badge "+b.EPC.String())
	}
	r.report.Changes = append(r.report.Changes,
		fmt.Sprintf("Line %d changes %s: %s.", line, after.Name.Text, strings.Join(parts, "; ")))
}

func groupNames(p *people.Person) string {
	names := make([]string, len(p.Groups))
	for i, group := range p.Groups {
		names[i] = group.Text
	}
	return strings.Join(names, " + ")
}

// keptBadges warns of the active badges that a row leaves out while it adds one. Such a badge has often been lost.
func keptBadges(held []people.Badge, listed []epc.Identity) (warnings []string) {
	for _, b := range held {
		means := func(id epc.Identity) bool { return id.Matches(b.EPC) }
		if !b.Revoked && !slices.ContainsFunc(listed, means) {
			warnings = append(warnings, fmt.Sprintf("Their badge %s still works: revoke it if it is lost.", b.EPC))
		}
	}
	return warnings
}
