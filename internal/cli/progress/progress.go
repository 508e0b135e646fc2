// Package progress draws a progress bar on a terminal, and nothing elsewhere.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"
)

const width = 30

// Bar shows how much of a job is done. It is safe for concurrent use.
type Bar struct {
	out   io.Writer
	label string
	total int

	mu            sync.Mutex
	done, percent int
}

// New starts a bar for a job of total steps.
func New(w io.Writer, label string, total int) *Bar {
	return start(terminal(w), label, total)
}

func terminal(w io.Writer) io.Writer {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return io.Discard
	}
	return w
}

func start(w io.Writer, label string, total int) *Bar {
	b := &Bar{out: w, label: label, total: max(total, 1), percent: -1}
	b.Add(0)
	return b
}

// Add counts n more steps, and redraws once for each per cent.
func (b *Bar) Add(n int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.done = min(b.done+n, b.total)
	if percent := int(100 * int64(b.done) / int64(b.total)); percent != b.percent {
		b.percent = percent
		fmt.Fprintf(b.out, "\r%s %s of %d", b.label, bar(percent), b.total)
	}
}

func bar(percent int) string {
	return fmt.Sprintf("[%-*s] %3d%%", width, strings.Repeat("=", width*percent/100), percent)
}

// Close ends the bar's line, where it stays to show how far the job came.
func (b *Bar) Close() { fmt.Fprintln(b.out) }
