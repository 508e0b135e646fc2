package progress

import (
	"fmt"
	"io"
	"strings"
)

// A Line shows the steps of a job one after the other, on a line that it clears
// at the end.
type Line struct {
	out   io.Writer
	shown string
}

// NewLine returns a line that shows nothing yet.
func NewLine(w io.Writer) *Line { return &Line{out: terminal(w)} }

// Set shows how far a step has come. With a total of 0, done counts the bytes of
// a stream whose end is not known.
func (l *Line) Set(step string, done, total int64) {
	if total == 0 {
		l.show(fmt.Sprintf("%-9s %d MiB", step, done>>20))
		return
	}
	l.show(fmt.Sprintf("%-9s %s", step, bar(int(100*min(done, total)/total))))
}

func (l *Line) show(s string) {
	if s != l.shown {
		fmt.Fprintf(l.out, "\r%-*s", len(l.shown), s)
		l.shown = s
	}
}

// Close clears the line.
func (l *Line) Close() {
	if l.shown != "" {
		fmt.Fprintf(l.out, "\r%s\r", strings.Repeat(" ", len(l.shown)))
	}
}
