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
	// Live is the URL from which the script refreshes the parts marked data-live.
	Live string
	// Data is what the template shows. Each template has its own type.
	Data any
}

// A question asks before a step that cannot be undone. Its form posts to its own URL.
type question struct{ Subject, Consequence, Button, Back string }

func seeOther(path string) page { return page{redirect: path} }

// notices confirm an action on the page that it redirects to, whose URL has done=KEY.
var notices = map[string]string{
	"signed-out":      "You are signed out.",
	"tag-revoked":     "The tag is revoked. No portal accepts it any more.",
	"gateway-revoked": "The gateway is revoked.",
	"acknowledged":    "Acknowledged. An alarm stays open until its cause is gone.",
	"door-added":      "The door is added.",
	"unlocked":        "The gateway has confirmed that it unlocked the door.",
	"granted":         "The tag may enter.",
	"withdrawn":       "The tag may no longer enter.",

	"granted-beside-rule":   "The door is granted. A rule covers the tag’s holder too: see the tag’s state below.",
	"withdrawn-beside-rule": "The grant is withdrawn, but a rule still lets the tag’s holder through.",
}

// templates are parsed on first use, which most commands never come to.
var templates = sync.OnceValue(func() map[string]*template.Template {
	shared := template.New("layout.html").Funcs(formats)
	template.Must(shared.ParseFS(files, "pages/layout.html", "pages/parts.html"))
	entries, _ := files.ReadDir("pages") // which is embedded
	all := map[string]*template.Template{}
	for _, e := range entries {
		own := template.Must(shared.Clone())
		all[strings.TrimSuffix(e.Name(), ".html")] = template.Must(own.ParseFS(files, "pages/"+e.Name()))
	}
	return all
})

func (c *console) render(r *request, p page) {
	if p.redirect != "" {
		http.Redirect(r.w, r.Request, p.redirect, http.StatusSeeOther)
		return
	}
	var out bytes.Buffer
	err := templates()[p.template].Execute(&out, struct {
		page
		Session         session
		Form            url.Values
		Notice, Version string
		NotReady        error
		HasAlarms       bool
	}{
		p, r.session, r.PostForm, notices[r.URL.Query().Get("done")], c.Version,
		c.Admin.NotReady(), c.Admin.HasHadAlarms(),
	})
	if err != nil {
		c.Log.Error("a console page cannot be rendered", zap.String("page", p.template), zap.Error(err))
		http.Error(r.w, "the page cannot be shown: see the portal's log", http.StatusInternalServerError)
		return
	}
	r.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	r.w.WriteHeader(cmp.Or(p.status, http.StatusOK))
	_, _ = out.WriteTo(r.w)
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
