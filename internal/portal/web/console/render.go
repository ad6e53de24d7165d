package console

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"
)

//go:embed pages assets
var files embed.FS

// A page is a handler's answer.
type page struct {
	template string // its name under pages/
	status   int    // unless it is 200
	redirect string // in place of all else

	Title, Section string
	Problem        string
	// Live is where the script gets the parts marked data-live anew.
	Live string
	Data any
}

func seeOther(path string) page { return page{redirect: path} }

// notices are what a redirection can have the next page say, with done=KEY.
var notices = map[string]string{
	"signed-out":      "You are signed out.",
	"tag-revoked":     "The tag is revoked. No portal accepts it any more.",
	"gateway-revoked": "The gateway is revoked.",
	"door-added":      "The door is added.",
	"granted":         "The tag may enter, with the key that it already has.",
	"withdrawn":       "The tag may no longer enter.",
}

// templates are parsed on first use, which most commands never come to.
var templates = sync.OnceValue(func() map[string]*template.Template {
	shared := template.Must(template.New("layout.html").Funcs(formats).ParseFS(files, "pages/layout.html", "pages/parts.html"))
	entries, _ := files.ReadDir("pages")
	all := map[string]*template.Template{}
	for _, e := range entries {
		all[strings.TrimSuffix(e.Name(), ".html")] = template.Must(template.Must(shared.Clone()).ParseFS(files, "pages/"+e.Name()))
	}
	return all
})

func (c *console) render(v *visit, p page) {
	if p.redirect != "" {
		http.Redirect(v.w, v.Request, p.redirect, http.StatusSeeOther)
		return
	}
	var out bytes.Buffer
	err := templates()[p.template].Execute(&out, struct {
		page
		Session         session
		Form            url.Values
		Notice, Version string
		NotReady        error
	}{p, v.session, v.PostForm, notices[v.URL.Query().Get("done")], c.Version, c.Mirror.NotReady()})
	if err != nil {
		c.Log.Error("a console page cannot be rendered", zap.String("page", p.template), zap.Error(err))
		http.Error(v.w, "the page cannot be shown: see the portal's log", http.StatusInternalServerError)
		return
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(cmp.Or(p.status, http.StatusOK))
	_, _ = out.WriteTo(v.w)
}

func serveAsset(w http.ResponseWriter, r *http.Request) {
	content, err := files.ReadFile("assets/" + r.PathValue("name"))
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%.8x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, r.PathValue("name"), time.Time{}, bytes.NewReader(content))
}

// A pager holds the links under a list. Either may be empty.
type pager struct{ First, Next string }

// paged takes up to pageSize+1 items of the list at path, and keeps a page of them.
func paged[T any](v *visit, path string, items []T, cursor func(T) string) ([]T, pager) {
	var p pager
	query := v.URL.Query()
	query.Del("done")
	if query.Has("from") {
		query.Del("from")
		p.First = path + "?" + query.Encode()
	}
	if len(items) > pageSize {
		items = items[:pageSize]
		query.Set("from", cursor(items[pageSize-1]))
		p.Next = path + "?" + query.Encode()
	}
	return items, p
}

func (v *visit) cursor() string { return v.URL.Query().Get("from") }

// cursorNumber is zero, for the first page, unless the cursor is a number.
func (v *visit) cursorNumber() int64 {
	n, _ := strconv.ParseInt(v.cursor(), 10, 64)
	return n
}
