package console

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
)

// A limit is the most bytes that a form may have.
type limit int64

const (
	textLimit limit = 64 << 10 // also of each typed field beside files
	maxParts        = 200      // files and fields
)

func (l limit) String() string {
	for _, unit := range []struct {
		name string
		size limit
	}{{"GiB", 1 << 30}, {"MiB", 1 << 20}} {
		if l >= unit.size {
			return fmt.Sprint(int64(l/unit.size), " ", unit.name)
		}
	}
	return fmt.Sprint(int64(l>>10), " KiB")
}

// A request is an HTTP request with its form read.
type request struct {
	*http.Request
	fields url.Values // the query's, and then the form's
	files  map[string][]upload
	spool  string // holds the files until the request ends
}

// An upload is a file that a form sent.
type upload struct {
	name string // the user's text, so never part of a path
	path string
}

func (r *request) field(name string) string { return strings.TrimSpace(r.fields.Get(name)) }

// timeField reads RFC 3339, or a date as the start of that local day. Empty is the zero time.
func (r *request) timeField(name string) (time.Time, error) {
	value := r.field(name)
	if value == "" {
		return time.Time{}, nil
	}
	for _, layout := range []string{time.RFC3339Nano, time.DateOnly} {
		if t, err := time.ParseInLocation(layout, value, time.Local); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%s is not a date or a time; pick one from the field's calendar", text.Quote(value))
}

func (r *request) paths(field string) (paths []string) {
	for _, file := range r.files[field] {
		paths = append(paths, file.path)
	}
	return paths
}

// named puts the user's names for the uploads in place of their paths.
func (r *request) named(message string) string {
	for _, files := range r.files {
		for _, file := range files {
			message = strings.ReplaceAll(message, file.path, file.name)
		}
	}
	return message
}

// readForm refuses a form past its limit before reading it, if its length is known.
func (r *request) readForm(w http.ResponseWriter, most limit) error {
	r.fields, r.files = r.URL.Query(), map[string][]upload{}
	if r.Method != http.MethodPost {
		return nil
	}
	most += textLimit // for the fields and boundaries beside files that just fit
	if r.ContentLength > int64(most) {
		return &http.MaxBytesError{}
	}
	r.Body = http.MaxBytesReader(w, r.Body, int64(most))
	parts, err := r.MultipartReader()
	if errors.Is(err, http.ErrNotMultipart) {
		err = r.ParseForm()
		r.fields = r.Form
		return err
	}
	for count := 0; err == nil; count++ {
		part, next := parts.NextPart()
		switch {
		case next == io.EOF: // a wrapped one is an upload that was cut short
			return nil
		case next != nil:
			err = next
		case count == maxParts:
			return fmt.Errorf("more than %d files and fields; choose fewer files", maxParts)
		case part.FileName() != "":
			err = r.keep(part.FormName(), part.FileName(), part, count)
		default:
			var value []byte
			if value, err = io.ReadAll(io.LimitReader(part, int64(textLimit)+1)); len(value) > int(textLimit) {
				return fmt.Errorf("a field has more than %s of text; type less, or choose a file where the form takes one", textLimit)
			}
			r.fields.Add(part.FormName(), strings.ReplaceAll(string(value), "\r\n", "\n"))
		}
	}
	if _, isDisk := errors.AsType[*fs.PathError](err); isDisk {
		return fmt.Errorf("a chosen file could not be copied (%w); make room there, or start the console with another TMPDIR", err)
	}
	return fmt.Errorf("the form did not arrive whole; send it again: %w", err)
}

func (r *request) keep(field, name string, content io.Reader, number int) (err error) {
	if r.spool == "" {
		if r.spool, err = os.MkdirTemp("", "aee-console-"); err != nil {
			return err
		}
	}
	file, err := os.Create(filepath.Join(r.spool, strconv.Itoa(number)+".upload"))
	if err != nil {
		return err
	}
	r.files[field] = append(r.files[field], upload{strings.ReplaceAll(name, "%22", `"`), file.Name()}) // as browsers send a quote
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Close())
}

func (r *request) removeUploads() {
	if r.spool != "" {
		_ = os.RemoveAll(r.spool) // nobody is left to tell
	}
}

// lines splits an error for a page, with the user's names for the uploads.
func (r *request) lines(message string) []string { return strings.Split(r.named(message), "\n") }

// days reads the fields "since" and "until" as local days, both included.
func (r *request) days() (since, until time.Time, err error) {
	since, sinceErr := r.timeField("since")
	until, err = r.timeField("until")
	if !until.IsZero() {
		until = until.AddDate(0, 0, 1)
		if !since.Before(until) {
			err = errors.New("the period ends before it starts; swap the two dates")
		}
	}
	return since, until, errors.Join(sinceErr, err)
}
