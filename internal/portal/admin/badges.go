package admin

import (
	"context"
	"slices"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store/people"
	"github.com/hip-portal/hip-portal/internal/store/rules"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

// Assign gives a person a badge, and returns the person. The badge may be one that a removed
// person has left.
func (s *Service) Assign(ctx context.Context, name string, id epc.Identity) (Person, error) {
	tag, err := s.Tag(ctx, id)
	if err != nil {
		return Person{}, err
	}
	if !tag.RevokedAt.IsZero() {
		return Person{}, Invalid.errorf("invalid badge: the tag has been revoked")
	}
	badges, err := s.badgesOf(ctx, []storage.Tag{tag})
	if err != nil {
		return Person{}, err
	}
	p, err := s.editPerson(ctx, "assign badge", name, func(p *people.Person) error { return give(p, badges[tag.ID]) })
	brought := slices.DeleteFunc(slices.Clone(p.Grants), func(g rules.Finding) bool { return g.EPC != tag.EPC })
	p.Warnings = append(p.Warnings, ownGrantWarnings(brought)...)
	return p, err
}

// give adds a badge to a person's, unless it is among them.
func give(p *people.Person, badge people.Badge) error {
	var active int
	for _, held := range p.Badges {
		if held.TagID == badge.TagID {
			return nil
		}
		if !held.Revoked {
			active++
		}
	}
	if active >= taglist.MaxBadges {
		return Invalid.errorf("invalid badge: a person can have %d, so unassign or revoke one first", taglist.MaxBadges)
	}
	p.Badges = append(p.Badges, badge)
	return nil
}

// Unassign takes a badge from a person, and returns its EPC. Once it returns, the badge opens
// nothing, until it is granted a door or assigned again.
func (s *Service) Unassign(ctx context.Context, name string, id epc.Identity) (epc.EPC, error) {
	p, err := s.findPerson(ctx, name)
	if err != nil {
		return epc.EPC{}, err
	}
	// The person may also have revoked tags whose EPC is another tag's by now. The latest is meant.
	for _, b := range slices.Backward(p.Badges) {
		if id.Matches(b.EPC) {
			return b.EPC, s.people.Unassign(ctx, p.ID, b.TagID)
		}
	}
	return epc.EPC{}, NotFound.errorf("%s has no badge %s", p.Name.Text, id)
}
