package console

import (
	"context"
	"errors"
	"net/http"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/storage"
)

// A problem is an error whose text is for the visitor.
type problem struct {
	status int
	text   string
}

func (p problem) Error() string { return p.text }

var errForged = problem{http.StatusForbidden, "the form did not come from this sign-in, so nothing was changed: reload the page and try again"}

func invalid(err error) problem { return problem{http.StatusUnprocessableEntity, err.Error()} }

// problemOf reports whether an error is the visitor's to put right.
func problemOf(err error) (problem, bool) {
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return problem{http.StatusNotFound, err.Error()}, true
	case errors.Is(err, storage.ErrExists):
		return problem{http.StatusConflict, err.Error()}, true
	case errors.Is(err, storage.ErrInvalid):
		return invalid(err), true
	}
	return errors.AsType[problem](err)
}

// again shows the page of a form once more, with what was wrong with it.
func again(ctx context.Context, v *visit, form handler, err error) (page, error) {
	wrong, ok := problemOf(err)
	if !ok {
		return page{}, err
	}
	p, err := form(ctx, v)
	p.status, p.Problem = wrong.status, wrong.text
	return p, err
}

// failure is the page for an error. A cause that is not the visitor's goes to the
// log alone.
func (c *console) failure(v *visit, err error) page {
	wrong, ok := problemOf(err)
	if !ok {
		wrong = problem{http.StatusServiceUnavailable, "the database did not complete the request: try again, and see the portal's log"}
		if !errors.Is(err, context.Canceled) {
			c.Log.Error("a console request failed", zap.String("route", v.Pattern), zap.Error(err))
		}
	}
	title := "That did not work"
	if wrong.status == http.StatusNotFound {
		title = "Not found"
	}
	return page{template: "failure", status: wrong.status, Title: title, Problem: wrong.text}
}
