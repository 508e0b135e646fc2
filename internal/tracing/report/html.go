package report

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"time"
	"unicode/utf8"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/payload"
)

// The list stays compact: a long payload that is not understood is cut short.
const (
	maxText = 200
	maxHex  = 64
	cutHex  = 20
)

//go:embed templates
var templates embed.FS

var pageTemplate = template.Must(template.New("page.html").Funcs(template.FuncMap{
	// The template escapes markup. This also exposes the invisible characters
	// that could reorder or hide text.
	"plain":     text.Printable,
	"hex":       groupedHex,
	"content":   content,
	"position":  position,
	"moment":    func(t time.Time) string { return t.UTC().Format("2 January 2006, 15:04:05 UTC") },
	"clock":     func(t time.Time) string { return t.UTC().Format("15:04:05.000") },
	"seconds":   func(d time.Duration) string { return fmt.Sprintf("%.1f s", d.Seconds()) },
	"tenths":    func(v float64) string { return fmt.Sprintf("%.1f", v) },
	"wording":   Wording,
	"answer":    Answer,
	"figures":   newFigures,
	"summarise": Summarise,
}).ParseFS(templates, "templates/*"))

// WriteHTML writes the report as one file that loads nothing and runs no script.
func (r *Report) WriteHTML(w io.Writer, source Source) error {
	return pageTemplate.Execute(w, page{r, source})
}

// position is as a map's search box takes it.
func position(p payload.Position) string { return p.Latitude.String() + ", " + p.Longitude.String() }

func groupedHex(b []byte) string { return text.GroupedHex(b, 4) }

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
