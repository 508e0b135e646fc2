package fleetlist

import (
	"encoding/xml"
	"errors"
	"net/url"
	"path"
	"strings"
)

// partKey is the one spelling of a part's name, which knows no case and may be escaped like a URL.
func partKey(name string) string {
	if unescaped, err := url.PathUnescape(name); err == nil {
		name = unescaped
	}
	return strings.ToLower(path.Join("/", strings.ReplaceAll(name, `\`, "/")))
}

// A relation leads from one part to another. Only relations say where a part is (ECMA-376, part 2).
type relation struct{ id, kind, target string }

// relations returns those of a part, or of the whole package if the name is empty.
func (w *workbook) relations(part string) (relations []relation, err error) {
	dir, name := path.Split(part)
	err = w.elements(dir+"_rels/"+name+".rels", func(e xml.StartElement, _ string) {
		target := strings.ReplaceAll(attribute(e, "Target"), `\`, "/")
		if !strings.HasPrefix(target, "/") {
			target = path.Join(dir, target)
		}
		relations = append(relations, relation{attribute(e, "Id"), path.Base(attribute(e, "Type")), target})
	})
	return relations, err
}

// findIndex returns the part that lists the sheets.
func (w *workbook) findIndex() (string, error) {
	index := "xl/workbook.xml" // for a package that does not say
	if w.parts[partKey("_rels/.rels")] != nil {
		relations, err := w.relations("")
		if err != nil {
			return "", err
		}
		for _, r := range relations {
			if r.kind == "officeDocument" {
				index = r.target
			}
		}
	}
	var root string
	if w.parts[partKey(index)] != nil && path.Ext(index) != ".bin" {
		err := w.walk(index, func(tok xml.Token) error {
			if e, ok := tok.(xml.StartElement); ok {
				root = e.Name.Local
				return errStop
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStop) {
			return "", err
		}
	}
	if root != "workbook" {
		return "", errors.New("a zip archive, but not an .xlsx workbook; save the list as .xlsx or CSV")
	}
	return index, nil
}
