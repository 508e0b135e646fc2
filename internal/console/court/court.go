// Package court judges files that a person has chosen, and sets the verdict as
// part of a page. It needs no disk and no network, so it runs in a browser too.
package court

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"strings"
	"testing/fstest"
	"time"

	"github.com/aee-v2x/aee/internal/console/markup"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/report"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// Limit is the most bytes that the evidence and the trust files may have together.
const Limit = 2 * evidence.MaxSize

//go:embed *.html
var templateFiles embed.FS

var templates = markup.Templates(templateFiles, "*.html", template.FuncMap{"wording": report.Wording, "answer": report.Answer})

// A File is one that a person chose.
type File struct {
	Name    string
	Content []byte
}

// Directory returns chosen files as a trust directory.
func Directory(files []File) (fs.FS, error) {
	dir := fstest.MapFS{}
	for _, f := range files {
		if dir[f.Name] != nil || strings.Contains(f.Name, "/") || !fs.ValidPath(f.Name) {
			return nil, fmt.Errorf("%s is chosen twice, or is no file's name; choose the trust files again", text.Quote(f.Name))
		}
		dir[f.Name] = &fstest.MapFile{Data: f.Content}
	}
	if dir["group.pem"] == nil {
		return nil, errors.New("the trust files have no group.pem; choose it with device-roots.pem, log.pub and any others, all at once")
	}
	return dir, nil
}

// Form returns the form that takes the files. hasTrust says that the user has a
// trust directory already, which serves if none is chosen.
func Form(action string, hasTrust bool) (template.HTML, error) {
	return fill("form.html", struct {
		Action   string
		HasTrust bool
		Limit    int
	}{action, hasTrust, Limit})
}

// A Verdict is what `aee judge` finds, in two forms.
type Verdict struct {
	Page   template.HTML // a part of one
	Report string        // the whole file of `aee judge --report`
}

// Judge judges a file. An error means that nothing could be judged.
func Judge(trustFiles fs.FS, file File, now time.Time) (Verdict, error) {
	dir, err := trust.LoadFS(trustFiles)
	if err != nil {
		return Verdict{}, err
	}
	verdict, err := report.Judge(dir, file.Content)
	if err != nil {
		return Verdict{}, err
	}
	source, err := report.NewSourceFS(file.Name, trustFiles, now)
	if err != nil {
		return Verdict{}, err
	}
	found := report.New(verdict)
	var printable strings.Builder
	if err := found.WriteHTML(&printable, source); err != nil {
		return Verdict{}, err
	}
	page, err := fill("verdict.html", struct {
		*report.Report
		Source    report.Source
		Warnings  []error
		Printable string
	}{found, source, dir.Warnings(), printable.String()})
	return Verdict{page, printable.String()}, err
}

func fill[T any](name string, data T) (template.HTML, error) {
	var out bytes.Buffer
	err := templates.ExecuteTemplate(&out, name, data)
	return template.HTML(out.String()), err
}
