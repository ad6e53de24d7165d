package epcis

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"
)

const (
	captureJobTimeout = 10 * time.Minute
	firstJobPause     = 20 * time.Millisecond
	longestJobPause   = 5 * time.Second
)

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
// ended. After any error but a RefusedError, the events may have been stored.
func (r *Repository) Send(ctx context.Context, document []byte) error {
	header := r.header()
	header.Set("GS1-Capture-Error-Behaviour", "rollback")
	answer, err := roundTrip(ctx, r.client, http.MethodPost, r.url, header, document)
	if err != nil {
		return err
	}
	if answer.status != http.StatusAccepted {
		var p captureProblem
		_ = json.Unmarshal(answer.body, &p) // without a body, the status decides
		p.Status = answer.status
		return r.judge("the repository answered "+answer.String(), p)
	}
	job, err := r.url.Parse(answer.location)
	switch {
	case err != nil || answer.location == "":
		return errors.New("the repository answered 202 without the Location of a capture job")
	case originOf(job) != originOf(r.url):
		return fmt.Errorf("the capture job is at %s, and only %s is contacted",
			quotable(originOf(job)), originOf(r.url))
	}
	return r.follow(ctx, job)
}

func (r *Repository) header() http.Header {
	header := http.Header{"Accept": {"application/json, application/problem+json"}}
	if r.authorization != "" {
		header.Set("Authorization", r.authorization)
	}
	return header
}

func originOf(u *url.URL) string {
	usual := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), usual)
}

// follow waits for a job to end. It asks again after a failure that may pass,
// because to give up means to send the events twice.
func (r *Repository) follow(ctx context.Context, job *url.URL) error {
	const patience = 5 // failures in a row
	ctx, cancel := context.WithTimeout(ctx, captureJobTimeout)
	defer cancel()
	failures := 0
	for pause := firstJobPause; ; pause = min(2*pause, longestJobPause) {
		select {
		case <-ctx.Done():
			return fmt.Errorf("the capture job has not ended: %w", ctx.Err())
		case <-time.After(pause):
		}
		state, err := r.askJob(ctx, job)
		switch {
		case err != nil:
			failures++
			if failures == patience {
				return err
			}
		case *state.Running:
			failures = 0
		case *state.Success:
			return nil
		default:
			return r.judge("the capture job failed", state.Errors...)
		}
	}
}

type captureJob struct {
	Running, Success *bool
	Errors           []captureProblem
}

func (r *Repository) askJob(ctx context.Context, job *url.URL) (state captureJob, err error) {
	answer, err := roundTrip(ctx, r.client, http.MethodGet, job, r.header(), nil)
	switch {
	case err != nil:
		return state, err
	case answer.status != http.StatusOK:
		return state, fmt.Errorf("the capture job answered %v", answer)
	case len(answer.body) == maxReplyBody && !json.Valid(answer.body):
		return state, fmt.Errorf("the capture job's answer is too long, and was cut off at %d MiB", maxReplyBody>>20)
	}
	err = json.Unmarshal(answer.body, &state)
	// A job that is still running need not say whether it will succeed.
	complete := state.Running != nil && (*state.Running || state.Success != nil)
	if err != nil || !complete {
		return state, errors.New("the capture job is no JSON object with 'running' and 'success'")
	}
	return state, nil
}

// A captureProblem is an RFC 7807 problem, of a request or within a job.
type captureProblem struct {
	Type, Title, Detail string
	Status              int
}

func (p captureProblem) blamesEvents() bool {
	if strings.HasSuffix(p.Type, "ImplementationException") || strings.HasSuffix(p.Type, "SecurityException") {
		return false
	}
	switch p.Status {
	case 0, http.StatusBadRequest, http.StatusConflict,
		http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return true
	}
	return false
}

// judge returns a RefusedError, unless a problem is not the events' fault.
func (r *Repository) judge(what string, problems ...captureProblem) error {
	refused := &RefusedError{Reason: what, Duplicate: len(problems) > 0}
	for i, p := range problems {
		if !p.blamesEvents() {
			return errors.New(r.explain(what, p))
		}
		if i == 0 {
			refused.Reason = r.explain(what, p)
		}
		// A bare 409 could mean any conflict, and must not pass for a success.
		refused.Duplicate = refused.Duplicate && strings.HasSuffix(p.Type, "ResourceAlreadyExistsException")
	}
	return refused
}

// explain quotes a problem, without the credentials if it repeats them.
func (r *Repository) explain(what string, p captureProblem) string {
	text := cmp.Or(p.Detail, p.Title, p.Type)
	if text == "" {
		return what
	}
	if words := strings.Fields(r.authorization); len(words) > 0 {
		text = strings.ReplaceAll(text, words[len(words)-1], "[credentials]")
	}
	return what + ": " + quotable(text)
}
