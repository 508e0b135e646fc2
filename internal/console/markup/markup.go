// Package markup is what the console's pages share with the judge that runs by
// itself: the styles, the scripts, and how text and times are written.
package markup

import (
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/report"
)

// Static has the files that pages load, under static/.
//
//go:embed static
var Static embed.FS

//go:embed parts.html
var parts string

// Templates parses pages, which may use the parts of parts.html. It panics if
// they are wrong, as that holds whatever the input.
func Templates(files fs.FS, pattern string, more ...template.FuncMap) *template.Template {
	t := template.New("parts").Funcs(template.FuncMap{
		"text":      isolated,
		"plain":     text.Printable,
		"sentence":  sentence,
		"when":      when,
		"grouped":   grouped,
		"count":     text.Count[int],
		"figures":   report.Figures,
		"summarise": report.Summarise,
	})
	for _, funcs := range more {
		t.Funcs(funcs)
	}
	return template.Must(template.Must(t.Parse(parts)).ParseFS(files, pattern))
}

// isolated shows someone's text as typed. It exposes the invisible characters
// that could hide or reorder text, and keeps its direction to itself.
func isolated(s string) template.HTML {
	var lines []string
	for line := range strings.SplitSeq(s, "\n") {
		lines = append(lines, "<bdi>"+template.HTMLEscapeString(text.Printable(line))+"</bdi>")
	}
	return template.HTML(strings.Join(lines, "<br>"))
}

// sentence sets an error as one. A first word that may be a name stays as it is.
func sentence(s string) template.HTML {
	if first, _, _ := strings.Cut(s, " "); first != "" && strings.Trim(first, "abcdefghijklmnopqrstuvwxyz") == "" {
		s = strings.ToUpper(s[:1]) + s[1:]
	}
	return isolated(strings.TrimSuffix(s, ".") + ".")
}

// when gives the local time, with UTC beside it where the two differ.
func when(t time.Time) template.HTML {
	local, utc := t.Local(), t.UTC()
	beside := ""
	if _, offset := local.Zone(); offset != 0 && local.Day() == utc.Day() {
		beside = utc.Format(" <small>15:04:05 UTC</small>")
	} else if offset != 0 {
		beside = utc.Format(" <small>2 Jan 15:04:05 UTC</small>")
	}
	return template.HTML(fmt.Sprintf(`<time datetime="%s"><span>%s</span>%s</time>`,
		utc.Format(time.RFC3339), template.HTMLEscapeString(local.Format("2 Jan 2006, 15:04:05 MST")), beside))
}

// grouped sets digits in blocks, for comparing by eye.
func grouped(b []byte) string { return text.GroupedHex(b, 4) }
