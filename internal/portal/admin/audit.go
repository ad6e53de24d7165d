package admin

import (
	"context"
	"os"
	"os/user"
	"strconv"

	"github.com/hip-portal/hip-portal/storage"
)

const changeCursor cursor = "change %d"

// Changes lists the audit trail, the newest entry first.
func (s *Service) Changes(ctx context.Context, p Paging) (Page[storage.Change], error) {
	var before int64
	if err := changeCursor.read(p, &before); err != nil {
		return Page[storage.Change]{}, err
	}
	fetch := func(limit int) ([]storage.Change, error) { return s.store.Changes(ctx, before, limit) }
	return pageOf(s.limits, p, fetch, func(c storage.Change) string { return changeCursor.write(c.ID) })
}

// AsToken returns a context whose changes the audit trail puts down to a token.
func AsToken(ctx context.Context, token storage.Token) context.Context {
	return storage.WithActor(ctx, "token "+token.Name)
}

// AsUser returns a context whose changes the audit trail puts down to the account
// that runs this process.
func AsUser(ctx context.Context) context.Context {
	name := strconv.Itoa(os.Getuid())
	if account, err := user.Current(); err == nil {
		name = account.Username
	}
	host, _ := os.Hostname()
	return storage.WithActor(ctx, "user "+name+"@"+host)
}
