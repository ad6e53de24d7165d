package admin

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/access"
	"github.com/hip-portal/hip-portal/internal/store/people"
	"github.com/hip-portal/hip-portal/internal/store/rules"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

// StaffOptions are the operator's choices for an import of people.
type StaffOptions struct {
	// TimeZone is for those whose row names none. If it is empty, new people get
	// DefaultTimeZone, and the others keep theirs.
	TimeZone string
	DryRun   bool
	// SkipBad imports the good rows of a list that has bad ones.
	SkipBad bool
}

// ImportPeople adds the people of a staff list, and gives those who are stored what the list
// says of them: all or, if a row is bad, none. It removes nobody, brings nobody back, and takes
// no badge away. In turns and limits it is like Import.
func (s *Service) ImportPeople(ctx context.Context, list io.Reader, opts StaffOptions) (StaffReport, error) {
	if _, err := access.LoadZone(cmp.Or(opts.TimeZone, DefaultTimeZone)); err != nil {
		return StaffReport{}, Invalid.errorf("invalid: %w", err)
	}
	ctx, end, err := s.beginImport(ctx)
	if err != nil {
		return StaffReport{}, err
	}
	defer end()
	staff, err := taglist.ReadStaff(&limitedList{list: list, limits: s.limits})
	if err != nil {
		return StaffReport{}, markBadFile(err)
	}
	run := &staffImport{service: s, opts: opts, staff: staff}
	if err := run.findBadges(ctx); err != nil {
		return StaffReport{}, err
	}
	if err := s.people.Import(ctx, run.plan); err != nil {
		return StaffReport{}, err
	}
	if !run.report.Stored {
		return run.report, nil
	}
	missing, err := s.missingKeys(ctx, rules.Search{})
	if err != nil {
		return StaffReport{}, err
	}
	own, err := s.ownGrants(ctx, rules.Search{})
	run.report.Warnings = slices.Concat(run.report.Warnings, missing, own)
	return run.report, err
}

// A staffImport is one import of people under way.
type staffImport struct {
	service  *Service
	opts     StaffOptions
	staff    taglist.Staff
	tags     map[epc.EPC]storage.Tag // all that the list's badges can mean
	withData map[string][]epc.EPC    // those of them that have a date or other data, by itemLink
	badges   map[int64]people.Badge  // the same, by their IDs

	byName  map[string]*people.Person // by key: who has it, or else had it last
	holders map[int64]*people.Person  // by tag
	report  StaffReport
}

// findBadges looks up the list's tags before the import takes its lock.
func (r *staffImport) findBadges(ctx context.Context) (err error) {
	const atOnce = 250
	var (
		ids   []epc.Identity
		found []storage.Tag
	)
	for _, member := range r.staff.People {
		ids = append(ids, member.Badges...)
	}
	r.tags, r.withData = map[epc.EPC]storage.Tag{}, map[string][]epc.EPC{}
	for some := range slices.Chunk(ids, atOnce) {
		tags, err := r.service.store.TagsOf(ctx, some...)
		if err != nil {
			return err
		}
		for _, tag := range tags {
			r.tags[tag.EPC] = tag
			if tag.EPC.HasData() {
				link := itemLink(tag.EPC.Forms())
				r.withData[link] = append(r.withData[link], tag.EPC)
			}
		}
		found = append(found, tags...)
	}
	r.badges, err = r.service.badgesOf(ctx, found)
	return err
}

// plan is a people.Plan, which also fills in the report.
func (r *staffImport) plan(stored []people.Person) (changed []people.Person, proceed bool) {
	unlisted := r.index(stored)
	r.report = StaffReport{Warnings: slices.Clone(r.staff.Warnings)}
	for _, bad := range r.staff.Problems {
		r.refuse(bad.Line, bad.Err)
	}
	var notes []string
	for _, member := range r.staff.People {
		before, after, warnings, err := r.merge(member)
		if before != nil && !before.Removed() {
			delete(unlisted, before.ID)
		}
		switch {
		case err != nil:
			r.refuse(member.Line, err)
			continue
		case before == nil:
			r.report.Added++
			changed = append(changed, after)
		case after.Equal(before):
			r.report.Unchanged++
		default:
			r.report.Changed++
			r.noteChange(member.Line, before, &after)
			changed = append(changed, after)
		}
		for _, warning := range warnings {
			notes = append(notes, fmt.Sprintf("Line %d: %s", member.Line, warning))
		}
	}
	if r.opts.TimeZone == "" && slices.ContainsFunc(changed, func(p people.Person) bool { return datesByDefault(&p) }) {
		r.report.Warnings = append(r.report.Warnings,
			"First and last days are those of "+DefaultTimeZone+", unless you give the import a time zone.")
	}
	r.complete(notes, unlisted)
	return changed, r.report.Stored
}

// index fills in byName and holders, and returns the names of those who have not been removed, by ID.
func (r *staffImport) index(stored []people.Person) map[int64]string {
	present := map[int64]string{}
	r.byName, r.holders = map[string]*people.Person{}, map[int64]*people.Person{}
	for i := range stored {
		p := &stored[i]
		if other := r.byName[p.Name.Key]; other == nil || other.Removed() {
			r.byName[p.Name.Key] = p
		}
		for _, b := range p.Badges {
			r.holders[b.TagID] = p
		}
		if !p.Removed() {
			present[p.ID] = p.Name.Text
		}
	}
	return present
}

// merge returns the stored person of a row, if there is one, and what the row makes of them.
func (r *staffImport) merge(
	member taglist.StaffMember,
) (before *people.Person, after people.Person, warnings []string, err error) {
	name, err := r.service.parseName("person", member.Name)
	if err != nil {
		return nil, after, nil, err
	}
	after = people.Person{Name: name, TimeZone: DefaultTimeZone}
	if before = r.byName[name.Key]; before != nil {
		after = before.Clone()
	}
	if after.Removed() {
		warning := name.Text + " has been removed, and stays so: add them by hand if they are back."
		return before, after, []string{warning}, nil
	}
	settings := PersonSettings{Groups: member.Groups, From: member.From, Until: member.Until}
	if zone := cmp.Or(valueOr(member.TimeZone, ""), r.opts.TimeZone); zone != "" {
		settings.TimeZone = &zone
	}
	if err := r.service.applySettings(&after, settings); err != nil {
		return before, after, nil, err
	}
	held := len(after.Badges)
	for _, id := range member.Badges {
		if err := r.addBadge(&after, id); err != nil {
			return before, after, nil, err
		}
	}
	for _, b := range after.Badges[held:] {
		r.holders[b.TagID] = &after
	}
	warnings = unfitBadges(after.Badges[held:])
	if len(after.Badges) > held {
		warnings = append(warnings, keptBadges(after.Badges[:held], member.Badges)...)
	}
	return before, after, warnings, nil
}

func (r *staffImport) addBadge(p *people.Person, id epc.Identity) error {
	var candidates []storage.Tag
	encodings := id.Encodings()
	for _, e := range r.withData[itemLink(id.Forms())] {
		if id.Matches(e) && !slices.Contains(encodings, e) {
			encodings = append(encodings, e)
		}
	}
	for _, e := range encodings {
		if tag, found := r.tags[e]; found {
			candidates = append(candidates, tag)
		}
	}
	tag, err := tagMeant(id, candidates)
	if KindOf(err) == NotFound {
		return fmt.Errorf("badge %s is no enrolled tag: enroll or import the tags first", id)
	}
	if err != nil {
		return err
	}
	holder := r.holders[tag.ID]
	switch {
	case holder != nil && holder.Name.Key == p.Name.Key && !holder.Removed():
		return nil
	case !tag.RevokedAt.IsZero():
		return fmt.Errorf("badge %s has been revoked: take it off the list", tag.EPC)
	case holder != nil && !holder.Removed():
		return fmt.Errorf("badge %s belongs to %s: unassign it first", tag.EPC, holder.Name.Text)
	case holder != nil && holder.Name.Key == "":
		// This may be their own row, in an old list.
		return fmt.Errorf("badge %s belonged to a removed person whose name is erased: assign it by hand", tag.EPC)
	}
	return give(p, r.badges[tag.ID])
}
