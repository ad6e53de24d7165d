package console_test

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/demo"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestAnOperatorInABrowser(t *testing.T) {
	s, p := start(t)
	b := newTab(t)
	visit := func(name, path string) {
		t.Helper()
		b.do(chromedp.Navigate(p.URL() + path))
		b.inspect(name)
	}

	visit("sign-in", "/")
	b.await(`document.activeElement.name == "token"`)
	b.follow(chromedp.KeyEvent(s.Admin + kb.Enter))
	b.await(`document.cookie == ""`)
	b.awaitText("#reads", "No tag has been read yet")
	b.inspect("empty-overview")
	for _, name := range []string{"tags", "doors", "refusals"} {
		visit("empty-"+name, "/"+name)
	}

	tag := furnish(t, s, p, markup)
	b.awaitText("#refusals", markup) // The page updates without a reload.
	b.inspect("refusals")
	b.do(chromedp.Navigate(p.URL()))
	raiseAlarms(s, p, markup)
	b.awaitText("#alarms", "Forced open")
	b.inspect("alarmed-overview")
	b.follow(chromedp.Click(`button[value="3"]`))
	b.awaitText("#alarms", "token admin")
	visit("alarms", "/alarms")
	visit("tags", "/tags")
	visit("doors", "/doors")
	b.follow(chromedp.SendKeys(`input[name="id"]`, "0000A002"+kb.Enter))
	b.follow(chromedp.SendKeys(`#grant input[name="epc"]`, strings.TrimPrefix(tag, "/tags/")+kb.Enter))
	b.awaitText("main", "only once")
	b.inspect("door-key")
	visit("door", "/doors/0000A001")
	b.follow(chromedp.Click(`form[action$="withdraw"] button`))
	b.awaitText("main", "may no longer enter")

	visit("gateways", "/gateways")
	b.follow(chromedp.SendKeys(`input[name="name"]`, "dock-2"+kb.Enter))
	b.awaitText("#command", "reader-gateway run")
	b.inspect("gateway-key")

	list := filepath.Join(t.TempDir(), "tags.csv")
	need.NoError(t, os.WriteFile(list, []byte("epc,label\n3074257BF7194E4000001A85,crate\nnonsense,crate\n"), 0o600))
	visit("upload", "/upload")
	b.do(chromedp.SetUploadFiles(`input[type="file"]`, []string{list}), chromedp.Click("#preview"))
	b.awaitText("#problems td", "3")
	b.inspect("preview")
	b.do(chromedp.Click("#import"))
	b.awaitText("#stored", "imported")

	b.follow(chromedp.KeyEvent("/"))
	b.await(`document.activeElement.id == "search"`)
	b.follow(chromedp.KeyEvent("onerror" + kb.Enter))
	b.follow(chromedp.Click(`a[href="` + tag + `"]`))
	b.inspect("tag")
	b.follow(chromedp.Click("#revoke"))
	b.inspect("question")
	b.follow(chromedp.Click("#confirm"))
	b.awaitText("h1", "Revoked")

	need.NoError(t, s.Store.RevokeToken(t.Context(), "admin"))
	b.await(`location.pathname == "/sign-in"`)
}

// startDemo runs the demo until the test ends, and returns the link that it prints.
func startDemo(t *testing.T) (link string) {
	printed, out := io.Pipe()
	done := make(chan error, 1)
	ctx, stop := context.WithCancel(context.WithoutCancel(t.Context()))
	go func() {
		defer out.Close()
		done <- demo.Run(ctx, demo.Config{HIP: "127.0.0.1:0", HTTP: "127.0.0.1:0"}, out, zap.NewNop())
	}()
	t.Cleanup(func() {
		stop()
		need.NoError(t, <-done)
	})
	lines := bufio.NewScanner(printed)
	for lines.Scan() {
		if strings.Contains(lines.Text(), "Ctrl-C") {
			break
		}
		if strings.Contains(lines.Text(), "/enter?") {
			link = strings.TrimSpace(lines.Text())
		}
	}
	return link
}

func TestTheDemosLink(t *testing.T) {
	link := startDemo(t)
	b := newTab(t)
	b.do(chromedp.Navigate(link))
	b.await(`location.pathname + location.search == "/"`)
	b.do(chromedp.Evaluate[chromedp.Void](`window.atFirst = Number(accepted.textContent)`))
	b.await(`Number(accepted.textContent) >= atFirst + 10`) // By then the list holds only new reads.
	for _, name := range catalog.Names() {
		b.awaitText("#reads", name)
	}
	b.inspect("overview")
}
