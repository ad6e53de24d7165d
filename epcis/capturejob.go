package epcis

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"
)

const (
	captureJobTimeout = 10 * time.Minute
	firstJobPause     = 20 * time.Millisecond
	longestJobPause   = 5 * time.Second
	// A job is given up after so many failures in a row. A new job may take a moment
	// to appear, and a repository that is down gets about a minute to come back.
	missingJobPatience = 7
	outagePatience     = 20
)

var errJobUnreachable = errors.New("the capture job cannot be reached")

// A captureJob is the state of a job, as the repository reports it.
type captureJob struct {
	CaptureID, CaptureErrorBehaviour string
	Running, Success                 *bool
	Errors                           []captureProblem
}

// parseJob reports whether a body is a job. If so, Running is set, and so is Success
// once the job has ended.
func parseJob(body []byte) (state captureJob, ok bool) {
	var flags struct{ Running, Success *bool }
	if json.Unmarshal(body, &flags) != nil {
		return state, false
	}
	_ = json.Unmarshal(body, &state) // another field of an odd type is left empty
	return state, state.Running != nil && (*state.Running || state.Success != nil)
}

// Await waits for the end of a job that Submit has returned. Its error is a RefusedError,
// an UnconfirmedError, or that of the context.
func (r *Repository) Await(ctx context.Context, job string) error {
	deadline := time.Now().Add(captureJobTimeout)
	failures := 0
	for pause := firstJobPause; time.Now().Before(deadline); pause = min(2*pause, longestJobPause) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		state, err := r.askJob(ctx, job)
		switch {
		case err == nil && *state.Running:
			failures = 0
		case err == nil:
			return r.outcome(state)
		case ctx.Err() != nil:
			return ctx.Err()
		default:
			failures++
			if failures >= outagePatience || failures >= missingJobPatience && !errors.Is(err, errJobUnreachable) {
				return &UnconfirmedError{Reason: err.Error()}
			}
		}
	}
	return &UnconfirmedError{Reason: fmt.Sprintf("the capture job has not ended after %v", captureJobTimeout)}
}

// outcome judges a job that has ended.
func (r *Repository) outcome(state captureJob) error {
	if *state.Success {
		return nil
	}
	reason := "the capture job failed"
	if len(state.Errors) > 0 {
		reason = r.explain(reason, state.Errors[0])
	}
	proceeded := strings.EqualFold(state.CaptureErrorBehaviour, "proceed")
	if refusal := refusalOf(reason, state.Errors...); refusal != nil {
		refusal.AfterYes, refusal.Partial = true, proceeded
		return refusal
	}
	return &UnconfirmedError{Reason: reason, RolledBack: !proceeded}
}

// jobURLs returns the places where a job may be, all at the origin of the capture URL.
// One is the standard's /capture/{captureID}, because a Location may be a bare ID, or
// have the host and the prefix that the repository has behind its proxy.
func (r *Repository) jobURLs(job string) (urls []*url.URL) {
	given, err := r.url.Parse(job)
	if err != nil {
		return nil
	}
	id := path.Base(given.EscapedPath())
	standard := r.url.JoinPath(id)
	isBareID := !strings.ContainsAny(job, "/?")
	if originOf(given) == originOf(r.url) && !isBareID {
		given.User = nil
		urls = append(urls, given)
	}
	if strings.Trim(id, "./") != "" && (len(urls) == 0 || standard.String() != given.String()) {
		urls = append(urls, standard)
	}
	return urls
}

func originOf(u *url.URL) string {
	usual := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), usual)
}

// askJob tries each place where a job may be.
func (r *Repository) askJob(ctx context.Context, job string) (captureJob, error) {
	var failure error
	for _, u := range r.jobURLs(job) {
		state, err := r.askJobAt(ctx, u)
		if err == nil {
			return state, nil
		}
		if failure == nil || errors.Is(err, errJobUnreachable) {
			failure = err
		}
	}
	if failure == nil {
		failure = fmt.Errorf("the Location names no capture job at %s, and no other is contacted", originOf(r.url))
	}
	return captureJob{}, failure
}

func (r *Repository) askJobAt(ctx context.Context, job *url.URL) (captureJob, error) {
	answer, err := roundTrip(ctx, r.client, http.MethodGet, job, r.header(), nil)
	state, isJob := parseJob(answer.body)
	switch {
	case err != nil:
		return state, fmt.Errorf("%w: %w", errJobUnreachable, err)
	case answer.status >= http.StatusInternalServerError || answer.status == http.StatusTooManyRequests:
		return state, fmt.Errorf("%w: it answered %v", errJobUnreachable, answer)
	case !answer.isYes():
		return state, errors.New(r.explain("the capture job answered "+answer.String(), problemOf(answer)))
	case isJob:
		return state, nil
	case len(answer.body) == maxReplyBody:
		return state, fmt.Errorf("the capture job's answer is too long, and was cut off at %d MiB", maxReplyBody>>20)
	}
	return state, errors.New("the capture job is no JSON object with 'running' and 'success'")
}
