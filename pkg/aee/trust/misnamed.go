package trust

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
)

// ErrIncomplete means that the directory lacks a file that the job needs, or has
// it under another name. It says nothing about what was to be checked.
var ErrIncomplete = errors.New("the trust directory is incomplete")

// misnamed reports the absent files for which the directory has a near miss,
// such as log.pub.txt. Left out in silence, each would switch a check off.
func (s source) misnamed(names ...string) error {
	entries, err := fs.ReadDir(s.files, ".")
	if err != nil {
		return fmt.Errorf("%w: %w", ErrIncomplete, err)
	}
	var faults []error
	for _, name := range names {
		near := slices.IndexFunc(entries, func(e fs.DirEntry) bool { return !e.IsDir() && resembles(e.Name(), name) })
		if near >= 0 && s.lacks(name) {
			faults = append(faults, fmt.Errorf("%w: it has no %s, but has %s; rename that file, or move it out if it is something else",
				ErrIncomplete, name, text.Quote(entries[near].Name())))
		}
	}
	return errors.Join(faults...)
}

// resembles reports whether a file has all the words of the wanted name, or that
// name with another ending, whatever the case, punctuation and plurals.
func resembles(found, wanted string) bool {
	have, want := words(found), words(wanted)
	stem := want[:len(want)-1]
	hasAll := !slices.ContainsFunc(want, func(word string) bool { return !slices.Contains(have, word) })
	sameStem := len(have) >= len(stem) && len(have) <= len(want) && slices.Equal(have[:len(stem)], stem)
	return hasAll || strings.Join(have, "") == strings.Join(want, "") ||
		sameStem && !slices.Contains([]string{"key", "json", "jsonl", "csv", "html", "pdf"}, have[len(have)-1])
}

func words(name string) []string {
	all := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return r < 'a' || r > 'z' })
	for i, word := range all {
		all[i] = strings.TrimSuffix(word, "s")
	}
	return all
}
