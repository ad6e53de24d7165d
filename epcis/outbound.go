package epcis

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"
)

const (
	outboundTimeout   = 30 * time.Second
	maxDestinationURL = 2048
	maxReplyHeader    = 32 << 10
	maxReplyBody      = 1 << 20
	maxQuotedRunes    = 300
)

// A RefusedError means that the receiver objects to the document's content. The
// same document would fail again, but a part of it may pass.
type RefusedError struct {
	Reason string
	// Duplicate means that the receiver already has an event of the document.
	Duplicate bool
	// TooLarge means that the objection is to the size, and to no event.
	TooLarge bool
	// Partial means that the receiver has kept the events to which it does not object.
	Partial bool
	// AfterYes means that the receiver took the document, and its capture job objected.
	AfterYes bool
}

func (e *RefusedError) Error() string { return e.Reason }

// parseDestination checks a URL to send to. Its errors never repeat the text, which
// may hold a password.
func parseDestination(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	switch {
	case len(text) > maxDestinationURL:
		return nil, fmt.Errorf("the URL is longer than %d bytes", maxDestinationURL)
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		return nil, errors.New("the URL must start with https:// or http://, and name a host")
	case u.User != nil:
		return nil, errors.New("the URL must not hold a user or a password")
	}
	return u, nil
}

// newOutboundClient follows no redirect, so a request goes only where the
// operator said.
func newOutboundClient(transport *http.Transport) *http.Client {
	transport.MaxResponseHeaderBytes, transport.IdleConnTimeout = maxReplyHeader, time.Minute
	return &http.Client{
		Transport: transport, Timeout: outboundTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// A reply is an HTTP response, cut off at maxReplyBody.
type reply struct {
	status      int
	location    string
	contentType string
	body        []byte
}

func (r reply) String() string {
	return strings.TrimSpace(fmt.Sprintf("%d %s", r.status, http.StatusText(r.status)))
}

func (r reply) isYes() bool { return r.status/100 == 2 }

// isPage reports whether the body is HTML.
func (r reply) isPage() bool {
	labelled := strings.Contains(r.contentType, "html") && bytes.Contains(r.body, []byte("<"))
	return labelled || strings.HasPrefix(http.DetectContentType(r.body), "text/html")
}

// roundTrip makes one request. If the body breaks off, it returns the reply so far with the
// error. It leaves the URL out of its errors, since the URL's query may be a secret.
func roundTrip(
	ctx context.Context, client *http.Client, method string, u *url.URL, header http.Header, document []byte,
) (reply, error) {
	request, err := http.NewRequestWithContext(ctx, method, u.String(), bytes.NewReader(document))
	if err != nil {
		return reply{}, errors.Unwrap(err)
	}
	request.Header = header
	header.Set("User-Agent", "hip-portal")
	header.Set("GS1-EPCIS-Version", "2.0.0")
	header.Set("GS1-CBV-Version", "2.0.0")
	if document != nil {
		header.Set("Content-Type", "application/json")
	}
	response, err := client.Do(request)
	if err != nil {
		return reply{}, errors.Unwrap(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBody))
	return reply{response.StatusCode, response.Header.Get("Location"), response.Header.Get("Content-Type"), body}, err
}

// quotable makes another server's text fit for a log, a terminal and a database.
func quotable(text string) string {
	return fmt.Sprintf("%.*s", maxQuotedRunes, strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text))
}
