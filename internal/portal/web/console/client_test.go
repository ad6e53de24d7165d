package console_test

import (
	"bytes"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
)

// A client is a browser without scripts, which follows no redirection.
type client struct {
	t             *testing.T
	portal        *site.Portal
	cookie, proof string
}

func signIn(t *testing.T, p *site.Portal, token string) client {
	t.Helper()
	c := client{t: t, portal: p}
	c.cookie, _, _ = strings.Cut(c.post("/sign-in", "token", token).is(303).Header.Get("Set-Cookie"), ";")
	c.proof = c.get("/").is(200).find(`name="csrf" value="(.+?)"`)
	return c
}

func (c client) send(method, path, body string, headers ...string) answer {
	c.t.Helper()
	c.portal.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	headers = append([]string{"Cookie", c.cookie, "Content-Type", "application/x-www-form-urlencoded"}, headers...)
	response := c.portal.Request("", method, path, strings.NewReader(body), headers...)
	defer response.Body.Close()
	page := string(need.Must(io.ReadAll(response.Body)))
	return answer{
		Answer:  site.Answer{Status: response.StatusCode, Header: response.Header, Body: page},
		t:       c.t,
		request: method + " " + path,
	}
}

func (c client) get(path string) answer { return c.send(http.MethodGet, path, "") }

func (c client) search(text string) answer { return c.get("/tags?q=" + url.QueryEscape(text)) }

// post submits a form, whose fields are given as names and values in turn.
func (c client) post(path string, fields ...string) answer {
	form := url.Values{"csrf": {c.proof}}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	return c.send(http.MethodPost, path, form.Encode())
}

func (c client) upload(store, list string) answer { return c.uploadColumn(store, "", list) }

func (c client) uploadColumn(store, epcColumn, list string) answer {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	need.NoError(c.t, form.WriteField("csrf", c.proof))
	need.NoError(c.t, form.WriteField("transform", "hmac"))
	need.NoError(c.t, form.WriteField("epc_column", epcColumn))
	need.Must(io.WriteString(need.Must(form.CreateFormFile("list", "tags.csv")), list))
	need.NoError(c.t, form.Close())
	return c.send(http.MethodPost, "/upload?store="+store, body.String(), "Content-Type", form.FormDataContentType())
}

type answer struct {
	site.Answer
	t       *testing.T
	request string
}

func (a answer) is(status int, texts ...string) answer {
	a.t.Helper()
	if a.Status != status {
		a.t.Fatalf("%s: the status is %d, want %d\n%s", a.request, a.Status, status, a.Body)
	}
	for _, text := range texts {
		if !strings.Contains(a.Body, text) {
			a.t.Fatalf("%s lacks %q\n%s", a.request, text, a.Body)
		}
	}
	return a
}

func (a answer) lacks(texts ...string) answer {
	a.t.Helper()
	for _, text := range texts {
		if strings.Contains(a.Body, text) {
			a.t.Errorf("%s holds %q", a.request, text)
		}
	}
	return a
}

func (a answer) leadsTo(path string) {
	a.t.Helper()
	if got := a.is(303).Header.Get("Location"); got != path {
		a.t.Errorf("%s leads to %q, want %q", a.request, got, path)
	}
}

func (a answer) find(pattern string) string {
	a.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(a.Body)
	if match == nil {
		a.t.Fatalf("%s lacks %s\n%s", a.request, pattern, a.Body)
	}
	return match[1]
}
