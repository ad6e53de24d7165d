package console_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

var screenshots = flag.String("screenshots", "", "save a picture of each page, size and theme in this `folder`")

// A tab is a headless Chromium. Whatever it logs fails the test, be that an
// exception, a failed request or a violation of the content security policy.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func newTab(t *testing.T) tab {
	chromium := need.Command(t, "chromium")
	// Chromium's sandbox does not work as root. It is not needed, as only this test's own pages are loaded.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(chromium), chromedp.NoSandbox)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx, chromedp.WithListener(func(event any) {
		switch e := event.(type) {
		case *log.EventEntryAdded:
			if e.Entry.Level == "error" || e.Entry.Level == "warning" {
				t.Errorf("the browser logs: %s (%s)", e.Entry.Text, e.Entry.URL)
			}
		case *runtime.EventExceptionThrown:
			t.Errorf("the script throws: %v", &chromedp.ExceptionError{ExceptionDetails: e.ExceptionDetails})
		}
	}))
	t.Cleanup(cancel)
	b := tab{t, ctx}
	b.do(chromedp.EmulateViewport(1280, 800))
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	need.NoError(b.t, chromedp.Do(b.ctx, steps...))
}

// follow takes steps that lead to another page, and waits until it has loaded.
func (b tab) follow(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.ctx, steps...)
	need.NoError(b.t, err)
}

func (b tab) holds(condition string) bool {
	yes, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
	return yes && err == nil
}

func (b tab) await(condition string) {
	b.t.Helper()
	need.Eventually(b.t, condition, func() bool { return b.holds(condition) })
}

func (b tab) awaitText(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelector(%q).textContent.includes(%q)", selector, text))
}

// inspect checks that the page fits a phone, and that each field has a name.
func (b tab) inspect(name string) {
	b.t.Helper()
	const fields = `[...document.querySelectorAll("input:not([type=hidden]), select")]`
	if !b.holds(fields + `.every(f => f.labels.length || f.ariaLabel)`) {
		b.t.Errorf("%s has a field without a label", name)
	}
	for _, width := range []int64{360, 1280} {
		b.do(chromedp.EmulateViewport(width, 800))
		if !b.holds(`document.documentElement.scrollWidth <= innerWidth`) {
			b.t.Errorf("%s is wider than %d pixels", name, width)
		}
		if *screenshots != "" {
			b.photograph(fmt.Sprintf("%s-%d", name, width))
		}
	}
}

func (b tab) photograph(name string) {
	for _, theme := range []string{"dark", "light"} {
		need.Must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: theme}},
		}))
		picture := need.Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))
		need.NoError(b.t, os.WriteFile(filepath.Join(*screenshots, name+"-"+theme+".png"), picture, 0o644))
	}
}
