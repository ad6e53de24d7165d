package console

import (
	"context"
	"net/http"
	"regexp"
	"time"

	"github.com/hip-portal/hip-portal/storage"
)

// ownPath matches no text that a browser would take for another site.
var ownPath = regexp.MustCompile(`^/([a-z]+(/[\w.-]+)*)?(\?[\w%&=+.:*~-]*)?$`)

// nextPath is where the operator was going.
func nextPath(r *request) string {
	if next := r.URL.Query().Get("next"); ownPath.MatchString(next) {
		return next
	}
	return "/"
}

func (c *console) showSignIn(_ context.Context, r *request) (page, error) {
	return page{template: "signin", Title: "Sign in", Data: nextPath(r)}, nil
}

func (c *console) signIn(ctx context.Context, r *request) (page, error) {
	if err := r.readForm(); err != nil {
		return page{}, err
	}
	hash := storage.HashToken(r.field("token"))
	if _, ok := c.Admin.Authenticate(ctx, hash); !ok {
		return again(ctx, r, c.showSignIn, problem{http.StatusForbidden, "the token is unknown or revoked"})
	}
	c.sessions.begin(r, hash)
	return seeOther(nextPath(r)), nil
}

// enter trades a Link for a cookie. The redirection takes it out of the address bar.
func (c *console) enter(ctx context.Context, r *request) (page, error) {
	if hash, ok := c.sessions.links.open(r.URL.Query().Get("pass"), time.Now()); ok {
		c.sessions.begin(r, hash)
		return seeOther("/"), nil
	}
	if _, signedIn := c.sessionOf(ctx, r); signedIn {
		return seeOther("/"), nil
	}
	return again(ctx, r, c.showSignIn, problem{http.StatusForbidden, "the link has expired: sign in with a token"})
}

func (c *console) signOut(_ context.Context, r *request) (page, error) {
	c.sessions.end(r)
	return seeOther("/sign-in?done=signed-out"), nil
}
