package fleetlist

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
)

// Limits of a workbook, which is a zip archive of XML parts (ECMA-376).
const (
	maxUnpacked  = 2 << 30
	maxExpansion = 100      // real sheets unpack to between 5 and 30 times their size
	maxDirectory = 1 << 20  // the archive's list of parts
	maxIndexPart = 16 << 20 // the lists of sheets and of styles
	maxToken     = 1 << 20
	maxSheets    = 256
)

var errBomb = errors.New("the workbook unpacks to far more than a real one; save the list as CSV")

type workbook struct {
	parts   map[string]*zip.File // by partKey
	sheets  []sheet
	strings sharedStrings
	formats []numberFormat // by style index
}

type sheet struct {
	name, part string
	hidden     bool
}

func readWorkbook(file sizedReaderAt, opts Options) (*List, error) {
	w, err := openWorkbook(file)
	if err != nil {
		return nil, err
	}
	chosen, ignored, err := w.choose(opts)
	if err != nil {
		return nil, err
	}
	list, err := w.read(chosen, opts.Column)
	if err != nil {
		return nil, fmt.Errorf("sheet %s: %w", text.Quote(chosen.name), err)
	}
	if len(ignored) > 0 {
		list.Warnings = append(list.Warnings, fmt.Sprintf("only sheet %s is read, not %s; --sheet chooses another",
			text.Quote(chosen.name), sheetNames(ignored)))
	}
	return list, nil
}

func (w *workbook) read(sh sheet, column string) (*List, error) {
	s, err := takeSample(w.table(sh))
	if err != nil {
		return nil, err
	}
	l, err := s.layout(column)
	if err != nil {
		return nil, err
	}
	return collect(w.table(sh), l)
}

// choose returns the sheet with the list, and the others that hold anything.
func (w *workbook) choose(opts Options) (chosen sheet, ignored []sheet, err error) {
	if opts.Sheet != "" {
		i := slices.IndexFunc(w.sheets, func(sh sheet) bool { return strings.EqualFold(sh.name, opts.Sheet) })
		if i < 0 {
			return sheet{}, nil, fmt.Errorf("there is no sheet %s; choose with --sheet: %s", text.Quote(opts.Sheet), sheetNames(w.sheets))
		}
		return w.sheets[i], nil, nil
	}
	var used, lists []sheet
	for _, sh := range w.sheets {
		s, err := takeSample(w.table(sh))
		if err != nil {
			return sheet{}, nil, err
		}
		if len(s) == 0 {
			continue
		}
		used = append(used, sh)
		if _, err := s.layout(opts.Column); !sh.hidden && (err == nil || len(s.vinColumns()) > 0) {
			lists = append(lists, sh)
		}
	}
	switch {
	case len(used) == 0:
		return sheet{}, nil, errEmpty
	case len(used) == 1:
		return used[0], nil, nil
	case len(lists) == 1:
		return lists[0], slices.DeleteFunc(used, func(sh sheet) bool { return sh == lists[0] }), nil
	}
	return sheet{}, nil, fmt.Errorf("several sheets could hold the list; choose with --sheet: %s", sheetNames(used))
}

func sheetNames(sheets []sheet) string {
	const most = 12
	var names []string
	for _, sh := range sheets[:min(len(sheets), most)] {
		names = append(names, text.Quote(sh.name))
	}
	return strings.Join(names, ", ")
}

func openWorkbook(file sizedReaderAt) (*workbook, error) {
	// Package zip holds the whole directory in memory, and has no limit of its own.
	metered := &meteredFile{file, maxDirectory}
	archive, err := zip.NewReader(metered, file.Size())
	if err != nil {
		return nil, damaged(err)
	}
	metered.left = 4 * maxFileSize
	w := &workbook{parts: map[string]*zip.File{}}
	// Package zip holds each part to its declared size.
	budget := uint64(min(maxUnpacked, maxIndexPart+maxExpansion*file.Size()))
	for _, f := range archive.File {
		if f.UncompressedSize64 > budget {
			return nil, errBomb
		}
		budget -= f.UncompressedSize64
		w.parts[partKey(f.Name)] = f
	}
	index, err := w.findIndex()
	if err != nil {
		return nil, err
	}
	return w, w.readIndex(index)
}

// readIndex finds the sheets, and loads the tables that their cells refer to.
func (w *workbook) readIndex(index string) error {
	relations, err := w.relations(index)
	if err != nil {
		return err
	}
	byID, byType := map[string]relation{}, map[string]string{}
	for _, r := range relations {
		byID[r.id], byType[r.kind] = r, r.target
	}
	err = w.elements(index, func(e xml.StartElement, _ string) {
		// A sheet whose relation is missing is kept, so that reading it reports the damage.
		if r := byID[attribute(e, "id")]; e.Name.Local == "sheet" && cmp.Or(r.kind, "worksheet") == "worksheet" {
			delete(byID, r.id)
			w.sheets = append(w.sheets, sheet{unescape(attribute(e, "name")), r.target, cmp.Or(attribute(e, "state"), "visible") != "visible"})
		}
	})
	if err != nil {
		return err
	}
	if len(w.sheets) > maxSheets {
		return fmt.Errorf("more than %d sheets; save the list in a workbook of its own", maxSheets)
	}
	if part := byType["styles"]; part != "" {
		if err := w.readFormats(part); err != nil {
			return err
		}
	}
	if part := byType["sharedStrings"]; part != "" {
		return w.readStrings(part)
	}
	return nil
}

var errStop = errors.New("stop")

// walk streams a part's tokens to visit, until that returns an error.
func (w *workbook) walk(part string, visit func(xml.Token) error) error {
	f := w.parts[partKey(part)]
	if f == nil {
		return damaged(fmt.Errorf("no part %s", text.Quote(part)))
	}
	in, err := f.Open()
	if err != nil {
		return damaged(err)
	}
	defer in.Close()
	bounded := &boundedReader{r: text.NewReader(in), err: errBomb}
	d := xml.NewDecoder(bounded)
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // decoded above
	// RawToken keeps no stack for deep nesting to fill, so the depth is counted here.
	for depth := 0; ; {
		bounded.left = maxToken
		tok, err := d.RawToken()
		if errors.Is(err, io.EOF) && depth == 0 {
			return nil
		}
		if err != nil {
			return damaged(err)
		}
		switch tok.(type) {
		case xml.StartElement:
			depth++
		case xml.EndElement:
			depth--
		}
		if err := visit(tok); err != nil {
			return err
		}
	}
}

// elements visits each element of a small part, with the name of the child of
// the root that it is in.
func (w *workbook) elements(part string, visit func(e xml.StartElement, section string)) error {
	if f := w.parts[partKey(part)]; f != nil && f.UncompressedSize64 > maxIndexPart {
		return errBomb
	}
	depth, section := 0, ""
	return w.walk(part, func(tok xml.Token) error {
		switch e := tok.(type) {
		case xml.StartElement:
			if depth++; depth == 2 {
				section = e.Name.Local
			}
			visit(e, section)
		case xml.EndElement:
			depth--
		}
		return nil
	})
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func damaged(err error) error {
	if errors.Is(err, errBomb) {
		return errBomb
	}
	return fmt.Errorf("the workbook is damaged (%s); save it again, or as CSV", text.Printable(fmt.Sprintf("%.100s", err)))
}

type meteredFile struct {
	io.ReaderAt
	left int64
}

func (m *meteredFile) ReadAt(p []byte, offset int64) (int, error) {
	if m.left -= int64(len(p)); m.left < 0 {
		return 0, errBomb
	}
	return m.ReaderAt.ReadAt(p, offset)
}
