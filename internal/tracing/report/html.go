package report

import (
	"cmp"
	_ "embed"
	"encoding/hex"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// A page stays printable: it lists the first and last messages, cut short.
const (
	maxListed  = 200
	maxText    = 200
	maxHex     = 64
	cutHex     = 20 // fits on one line
	maxUnknown = 10
)

// A Source says what was judged, and against what.
type Source struct {
	File  string // the evidence file's name
	Time  time.Time
	Trust []TrustFile
}

// A TrustFile is a file of the trust directory, with its fingerprint.
type TrustFile struct {
	Name   string
	SHA256 []byte
}

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
	// The template escapes markup. This also exposes the invisible characters
	// that could reorder or hide text.
	"plain":   text.Printable,
	"hex":     groupedHex,
	"content": content,
	"moment":  func(t time.Time) string { return t.UTC().Format("2 January 2006, 15:04:05 UTC") },
	"clock":   func(t time.Time) string { return t.UTC().Format("15:04:05.000") },
	"wording": func(c evidence.Check) checkWording { return wordings[c] },
	"answer":  func(s evidence.Status) string { return answers[s] },
}).Parse(pageSource))

// WriteHTML writes the report as one page that loads nothing and runs no script.
func (r *Report) WriteHTML(w io.Writer, source Source) error {
	return pageTemplate.Execute(w, page{r, source})
}

type page struct {
	*Report
	Source Source
}

func (p page) Maker() string {
	return cmp.Or(p.Manufacturer.organisation, p.Manufacturer.Subject)
}

func (p page) SomeUnknown() []string { return p.Unknown[:min(len(p.Unknown), maxUnknown)] }

// A line of the timeline is a message, or a count of those left out.
type line struct {
	message
	Number, Omitted int
}

func (p page) Timeline() []line {
	var lines []line
	for i, m := range p.Messages {
		switch {
		case i < maxListed/2 || i >= len(p.Messages)-maxListed/2:
			lines = append(lines, line{message: m, Number: i + 1})
		case i == maxListed/2:
			lines = append(lines, line{Omitted: len(p.Messages) - maxListed})
		}
	}
	return lines
}

// Marks places the timed messages along the event, in thousandths of it.
func (p page) Marks() []int64 {
	var marks []int64
	for _, m := range p.Messages {
		if !m.Time.IsZero() {
			marks = append(marks, int64(1000*m.Time.Sub(p.Event.Start)/p.Event.End.Sub(p.Event.Start)))
		}
	}
	return slices.Compact(marks)
}

// groupedHex sets digits in blocks, for comparing by eye.
func groupedHex(b []byte) string {
	var blocks []string
	for block := range slices.Chunk(b, 4) {
		blocks = append(blocks, hex.EncodeToString(block))
	}
	return strings.Join(blocks, " ")
}

// content shows signed bytes as text if that is all they are, else in hex.
func content(b []byte) string {
	switch s := string(b); {
	case len(b) == 0:
		return "(empty)"
	case len(b) <= maxText && utf8.Valid(b) && text.Printable(s) == s:
		return "“" + s + "”"
	case len(b) > maxHex:
		return fmt.Sprintf("%s … (%d bytes)", groupedHex(b[:cutHex]), len(b))
	}
	return groupedHex(b)
}
