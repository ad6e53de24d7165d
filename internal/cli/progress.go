package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// A Progress is a bar on stderr. It shows nothing unless that is a terminal.
type Progress struct {
	bar *progressbar.ProgressBar // nil if there is none
}

// NewProgress starts a bar. A total of -1 is unknown.
func NewProgress(what string, total int64, inBytes bool) *Progress {
	if !term.IsTerminal(int(os.Stderr.Fd())) || total == 0 {
		return new(Progress)
	}
	return &Progress{progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetDescription(what),
		progressbar.OptionShowBytes(inBytes),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionClearOnFinish(),
	)}
}

// Add advances the bar.
func (p *Progress) Add(n int) {
	if p.bar != nil {
		_ = p.bar.Add(n)
	}
}

// Wait replaces the bar by a spinner, for work of unknown length.
func (p *Progress) Wait(what string) {
	p.Close()
	*p = *NewProgress(what, -1, false)
}

// Close takes the bar off the screen.
func (p *Progress) Close() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}

// ReadWithProgress shows how much of a file has been read, and a spinner after
// its end. Reading fails when the context ends, even on an idle pipe.
func ReadWithProgress(ctx context.Context, f *os.File, reading, after string) (io.Reader, *Progress) {
	input, size := io.Reader(f), int64(-1)
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		size = info.Size()
	} else {
		input = interruptible(ctx, f)
	}
	p := NewProgress(reading, size, true)
	return progressReader{input, p, after}, p
}

// interruptible may leave a goroutine in a read, which ends with the program.
func interruptible(ctx context.Context, f *os.File) io.Reader {
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(w, f)
		w.CloseWithError(err)
	}()
	return r
}

type progressReader struct {
	file     io.Reader
	progress *Progress
	after    string
}

func (r progressReader) Read(b []byte) (int, error) {
	n, err := r.file.Read(b)
	r.progress.Add(n)
	if errors.Is(err, io.EOF) {
		r.progress.Wait(r.after)
	}
	return n, err
}
