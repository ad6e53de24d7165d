package console

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

const maxForm = 4 << 10

// A request also has its answer's writer and, once that is known, who has sent it.
type request struct {
	*http.Request
	w       http.ResponseWriter
	session session
}

type handler func(context.Context, *request) (page, error)

// serve refuses requests from other sites, and renders the handler's page or its error.
func (c *console) serve(h handler) http.Handler {
	var origins http.CrossOriginProtection
	return http.HandlerFunc(func(w http.ResponseWriter, received *http.Request) {
		r := &request{Request: received, w: w}
		if origins.Check(received) != nil {
			c.render(r, c.failure(r, errForged))
			return
		}
		p, err := h(r.Context(), r)
		if err != nil {
			p = c.failure(r, err)
		}
		c.render(r, p)
	})
}

// signedIn sends a browser without a session to the sign-in page.
func (c *console) signedIn(h handler) handler {
	return func(ctx context.Context, r *request) (page, error) {
		session, ok := c.sessionOf(ctx, r)
		if ok {
			r.session = session
			return h(admin.AsToken(ctx, session.Token), r)
		}
		if r.Method != http.MethodGet || r.RequestURI == "/" {
			return seeOther("/sign-in"), nil
		}
		return seeOther("/sign-in?next=" + url.QueryEscape(r.URL.RequestURI())), nil
	}
}

func adminOnly(h handler) handler {
	return func(ctx context.Context, r *request) (page, error) {
		if !r.session.Admin() {
			return page{}, errReadOnly
		}
		return h(ctx, r)
	}
}

// withForm reads a form, and lets it pass if it came from a page of this session.
func withForm(h handler) handler {
	return func(ctx context.Context, r *request) (page, error) {
		if err := r.readForm(); err != nil {
			return page{}, err
		}
		if !r.session.issued(r.PostForm.Get(proofField)) {
			return page{}, errForged
		}
		return h(ctx, r)
	}
}

// inTurn runs a handler when it is its turn at the database.
func (c *console) inTurn(h handler) handler {
	return func(ctx context.Context, r *request) (p page, err error) {
		err = c.Admin.WithDatabase(ctx, func(ctx context.Context) error {
			p, err = h(ctx, r)
			return err
		})
		return p, err
	}
}

func (r *request) readForm() error {
	r.Body = http.MaxBytesReader(r.w, r.Body, maxForm)
	if err := r.ParseForm(); err != nil {
		return problem{http.StatusBadRequest, "the form is malformed or too large"}
	}
	return nil
}

// field returns a value of the form, without the spaces that pasting leaves around it.
func (r *request) field(name string) string { return strings.TrimSpace(r.PostForm.Get(name)) }
