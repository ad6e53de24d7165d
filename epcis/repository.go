package epcis

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"unicode"
)

// An UnconfirmedError means that the repository said yes to a document, and then did not
// confirm that it has stored the events. To send them again may store them twice.
type UnconfirmedError struct {
	Reason string
	// RolledBack means that the capture job failed for no event's fault, and should have
	// stored nothing.
	RolledBack bool
	// Intercepted means that the yes was a web page, such as a proxy's login form.
	Intercepted bool
}

func (e *UnconfirmedError) Error() string { return e.Reason }

// A Repository is the capture interface of another EPCIS server.
type Repository struct {
	url           *url.URL
	authorization string
	client        *http.Client
}

// NewRepository takes the URL of /capture, and the value of the Authorization
// header, which may be empty. It contacts nobody.
func NewRepository(captureURL, authorization string) (*Repository, error) {
	u, err := parseDestination(captureURL)
	if err != nil {
		return nil, err
	}
	if strings.ContainsFunc(authorization, unicode.IsControl) {
		return nil, errors.New("the credentials must be one line, such as 'Bearer TOKEN'")
	}
	return &Repository{u, authorization, newOutboundClient(&http.Transport{Proxy: http.ProxyFromEnvironment})}, nil
}

// String is the URL without its query, which may be a secret.
func (r *Repository) String() string { return r.url.Scheme + "://" + r.url.Host + r.url.EscapedPath() }

// Close drops the idle connections.
func (r *Repository) Close() { r.client.CloseIdleConnections() }

// Send captures a document, all or nothing, and returns when its capture job has
// ended. It is Submit followed by Await.
func (r *Repository) Send(ctx context.Context, document []byte) error {
	job, err := r.Submit(ctx, document)
	if err != nil || job == "" {
		return err
	}
	return r.Await(ctx, job)
}

// Submit posts a document. It returns the capture job, which a caller may keep across a
// restart, or "" if the events are stored already. A RefusedError blames the document,
// and an UnconfirmedError follows a yes. After any other error there was no yes, though
// the events may have been stored if the answer got lost.
func (r *Repository) Submit(ctx context.Context, document []byte) (job string, err error) {
	header := r.header()
	header.Set("GS1-Capture-Error-Behaviour", "rollback")
	answer, err := roundTrip(ctx, r.client, http.MethodPost, r.url, header, document)
	switch {
	case answer.isYes(): // even if its body broke off
		return r.jobOf(ctx, answer)
	case err != nil:
		return "", err
	}
	p := problemOf(answer)
	reason := r.explain("the repository answered "+answer.String(), p)
	if refusal := refusalOf(reason, p); refusal != nil {
		return "", refusal
	}
	return "", errors.New(reason)
}

// jobOf finds out what a yes means, and returns as Submit does.
func (r *Repository) jobOf(ctx context.Context, yes reply) (string, error) {
	answered := "the repository answered " + yes.String()
	state, isJob := parseJob(yes.body)
	job := cmp.Or(yes.location, url.PathEscape(state.CaptureID))
	if len(job) > maxDestinationURL {
		job = ""
	}
	promised := isJob || yes.status == http.StatusAccepted
	switch p := problemOf(yes); {
	case isJob && !*state.Running:
		return "", r.outcome(state)
	case promised && job != "":
		return job, nil
	case promised:
		return "", &UnconfirmedError{Reason: answered + ", and named no capture job"}
	case yes.isPage() && yes.status != http.StatusCreated:
		return "", &UnconfirmedError{Reason: r.explain(answered+" with a web page", p), Intercepted: true}
	case strings.HasSuffix(p.Type, "Exception") || state.Success != nil && !*state.Success:
		return "", &UnconfirmedError{Reason: r.explain(answered+" with an error", p)}
	case job != "":
		// The events are stored, unless there is a job that says otherwise.
		if state, err := r.askJob(ctx, job); err == nil && (*state.Running || !*state.Success) {
			return job, nil
		}
	}
	return "", nil
}

func (r *Repository) header() http.Header {
	header := http.Header{"Accept": {"application/json, application/problem+json"}}
	if r.authorization != "" {
		header.Set("Authorization", r.authorization)
	}
	return header
}

// explain quotes a problem, without the credentials or the URL's query if it repeats them.
func (r *Repository) explain(what string, p captureProblem) string {
	text := cmp.Or(p.Detail, p.Title, p.Type)
	if words := strings.Fields(r.authorization); len(words) > 0 {
		text = strings.ReplaceAll(text, words[len(words)-1], "[credentials]")
	}
	for pair := range strings.SplitSeq(r.url.RawQuery, "&") {
		if pair != "" {
			text = strings.ReplaceAll(text, pair, "[query]")
		}
	}
	if text = strings.Join(strings.Fields(text), " "); text == "" {
		return what
	}
	return what + ": " + quotable(text)
}
