package console

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"mime"
	"net/http"
	"strings"

	"github.com/aee-v2x/aee/internal/console/markup"
	"github.com/aee-v2x/aee/internal/server/fault"
)

//go:embed templates
var templateFiles embed.FS

var templates = markup.Templates(templateFiles, "templates/*.html", caseFuncs)

// An answer is a page, a part of one, or a file.
type answer struct {
	title string
	body  template.HTML
	// path is the page's own, if it is not the one that was asked for.
	path              string
	notices, warnings []string

	mediaType, saveAs string
	file              []byte
}

// A handler answers a request. Its error is for the user to read.
type handler func(*request) (answer, error)

// show fills in a template. Its links are relative to Base.
func show[T any](c *Console, name, title string, data T) (answer, error) {
	var body bytes.Buffer
	err := templates.ExecuteTemplate(&body, name, struct {
		Base, Title string
		It          T
	}{c.guard.base(), title, data})
	return answer{title: title, body: template.HTML(body.String())}, err
}

// at says that an act has led to another page, and what it did.
func (a answer) at(path string, notices ...string) answer {
	a.path, a.notices = path, notices
	return a
}

// despite keeps an error from hiding an act that went through before it.
func despite(done []string, err error) error {
	if len(done) == 0 {
		return err
	}
	return fmt.Errorf("%s\nBut: %w", strings.Join(done, "\n"), err)
}

// get adds a page, which changes nothing.
func (c *Console) get(routes *http.ServeMux, path string, h handler) {
	routes.Handle("GET /"+path, c.serve(0, h))
}

// post adds an act, whose form may have files up to a limit.
func (c *Console) post(routes *http.ServeMux, path string, files limit, h handler) {
	routes.Handle("POST /"+path, c.serve(files, h))
}

func (c *Console) serve(files limit, h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, raw *http.Request) {
		r := &request{Request: raw}
		defer c.board.erase(r)
		a, err := r.handle(w, files, h)
		status := http.StatusOK
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			w.Header().Set("Connection", "close")
			status, err = http.StatusRequestEntityTooLarge, fmt.Errorf("that is more than this form takes, which is %s; send less", max(files, textLimit))
		} else if err != nil {
			status = statusOf(err)
		}
		if err != nil {
			a, _ = show(c, "problem.html", "That did not work", r.lines(err.Error()))
		}
		c.write(w, r, status, a)
	}
}

func (r *request) handle(w http.ResponseWriter, files limit, h handler) (answer, error) {
	defer r.removeUploads()
	if err := r.readForm(w, files); err != nil {
		return answer{}, err
	}
	return h(r)
}

var errNoPage = errors.New("there is no such page, or your certificate has no role for it; choose one from the menu")

func statusOf(err error) int {
	switch kind := fault.From(err).Kind; {
	case errors.Is(err, errNoPage), kind == fault.NotFound:
		return http.StatusNotFound
	case kind == fault.Denied, kind == fault.Unauthenticated:
		return http.StatusForbidden
	case kind == fault.Unavailable, kind == fault.Timeout:
		return http.StatusBadGateway
	}
	return http.StatusUnprocessableEntity
}

func (c *Console) write(w http.ResponseWriter, r *request, status int, a answer) {
	if a.mediaType == "" {
		a.mediaType, a.file = "text/html; charset=utf-8", c.frame(r, a)
	}
	if a.saveAs != "" {
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": a.saveAs}))
	}
	if a.path != "" {
		w.Header().Set("Content-Location", c.guard.base()+a.path)
	}
	w.Header().Set("Content-Type", a.mediaType)
	w.WriteHeader(status)
	_, _ = w.Write(a.file) // the browser has gone
}

// frame puts the menu around a page.
func (c *Console) frame(r *request, a answer) []byte {
	current := a.path
	if current == "" {
		current = strings.TrimPrefix(r.URL.Path, "/")
	}
	current, _, _ = strings.Cut(current, "/")
	page, _ := show(c, "frame.html", a.title, struct {
		Desks             []desk
		Current           string
		Notices, Warnings []string
		Body              template.HTML
	}{c.desks, current, a.notices, a.warnings, a.body})
	return []byte(page.body)
}

// commonPages adds the styles, the scripts and the progress of long work, and serves the menu's first page at the link itself.
func (c *Console) commonPages(routes *http.ServeMux) {
	routes.HandleFunc("GET /static/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, markup.Static, "static/"+r.PathValue("file"))
	})
	c.get(routes, "progress/{work}", c.board.read)
	routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		first := r.Clone(r.Context())
		first.URL.Path = "/" + c.desks[0].Links[0].Path
		routes.ServeHTTP(w, first)
	})
	routes.Handle("/", c.serve(0, func(*request) (answer, error) { return answer{}, errNoPage }))
}
