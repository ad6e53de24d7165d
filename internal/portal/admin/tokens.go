package admin

import (
	"cmp"
	"context"

	"github.com/hip-portal/hip-portal/storage"
)

const tokenCursor cursor = "token %q"

// Roles lists the roles that a token can have, the default first.
func Roles() []string { return []string{string(storage.RoleRead), string(storage.RoleAdmin)} }

// Permits reports whether a token may do what needs this role. An admin may do everything.
func Permits(token storage.Token, needed storage.Role) bool {
	return token.Role == storage.RoleAdmin || token.Role == needed
}

// Tokens lists the tokens in the order of their names.
func (s *Service) Tokens(ctx context.Context, p Paging) (Page[storage.Token], error) {
	all, err := s.store.Tokens(ctx)
	if err != nil {
		return Page[storage.Token]{}, err
	}
	return pageByName(s.limits, p, tokenCursor, all, func(t storage.Token) string { return t.Name })
}

// A NewToken is a token with its text, which cannot be had again.
type NewToken struct {
	Role storage.Role
	Text string
}

// CreateToken creates a token for the API and the console. The role is empty for the default.
func (s *Service) CreateToken(ctx context.Context, name string, role storage.Role) (NewToken, error) {
	role = cmp.Or(role, storage.Role(Roles()[0]))
	text, err := s.store.CreateToken(ctx, name, role)
	return NewToken{Role: role, Text: text}, err
}

// RevokeToken ends a token, with its streams and its sessions in the console.
func (s *Service) RevokeToken(ctx context.Context, name string) error {
	return s.store.RevokeToken(ctx, name)
}
