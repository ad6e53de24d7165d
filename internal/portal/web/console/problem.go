package console

import (
	"context"
	"errors"
	"net/http"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/web"
)

// A problem is an error whose text is for the operator.
type problem struct {
	status int
	text   string
}

func (p problem) Error() string { return p.text }

var (
	errForged = problem{http.StatusForbidden,
		"the form did not come from this sign-in, so nothing was changed: reload the page and try again"}
	errReadOnly = problem{http.StatusForbidden, "your token may only read: sign in with one that has the role admin"}
)

// problemOf words an error, and reports whether it is the operator's to put right.
func problemOf(err error) (problem, bool) {
	if p, ok := errors.AsType[problem](err); ok {
		return p, true
	}
	kind := admin.KindOf(err)
	switch kind {
	case admin.Failure:
		return problem{web.Status(kind), web.FailureText}, false
	case admin.Malformed:
		kind = admin.Invalid // the request is sound: only a value that was typed into it is not
	}
	return problem{web.Status(kind), err.Error()}, true
}

// again shows the page of a form once more, with what was wrong with it.
func again(ctx context.Context, r *request, form handler, err error) (page, error) {
	wrong, ok := problemOf(err)
	if !ok {
		return page{}, err
	}
	p, err := form(ctx, r)
	p.status = wrong.status
	p.Problem = wrong.text
	return p, err
}

// failure is the page for an error. A cause that is not the operator's goes to the
// log alone.
func (c *console) failure(r *request, err error) page {
	wrong, ok := problemOf(err)
	if !ok && !errors.Is(err, context.Canceled) {
		c.Log.Error("a console request failed", zap.String("route", r.Pattern), zap.Error(err))
	}
	title := "That did not work"
	if wrong.status == http.StatusNotFound {
		title = "Not found"
	}
	return page{template: "failure", status: wrong.status, Title: title, Problem: wrong.text}
}
