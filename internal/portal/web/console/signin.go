package console

import (
	"context"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/storage"
)

// ownPath matches no text that a browser would take for another site.
var ownPath = regexp.MustCompile(`^/([a-z]+(/[\w.-]+)*)?(\?[\w%&=+.:*~-]*)?$`)

// nextPath is where the visitor was going.
func nextPath(v *visit) string {
	if next := v.URL.Query().Get("next"); ownPath.MatchString(next) {
		return next
	}
	return "/"
}

func (c *console) showSignIn(_ context.Context, v *visit) (page, error) {
	return page{template: "signin", Title: "Sign in", Data: nextPath(v)}, nil
}

func (c *console) signIn(ctx context.Context, v *visit) (page, error) {
	if err := v.readForm(); err != nil {
		return page{}, err
	}
	hash := storage.HashToken(strings.TrimSpace(v.PostForm.Get("token")))
	if _, ok := c.Mirror.FindToken(ctx, hash); !ok {
		return again(ctx, v, c.showSignIn, problem{http.StatusForbidden, "the token is unknown or revoked"})
	}
	c.sessions.begin(v, hash)
	return seeOther(nextPath(v)), nil
}

// enter trades a Link for a cookie. The redirection takes it out of the address bar.
func (c *console) enter(ctx context.Context, v *visit) (page, error) {
	if hash, ok := c.sessions.links.open(v.URL.Query().Get("pass"), time.Now()); ok {
		c.sessions.begin(v, hash)
	} else if _, ok := c.sessionOf(ctx, v); !ok {
		return again(ctx, v, c.showSignIn, problem{http.StatusForbidden, "the link has expired: sign in with a token"})
	}
	return seeOther("/"), nil
}

func (c *console) signOut(_ context.Context, v *visit) (page, error) {
	c.sessions.end(v)
	return seeOther("/sign-in?done=signed-out"), nil
}
