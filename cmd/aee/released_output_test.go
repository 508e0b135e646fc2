//go:build linux && faults

package main

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
)

// same CODE PROGRAM ARGS... runs both versions of a program. Each must exit with
// the code, and today's must print every value that the released one does, in
// its place. A --format of "all" tries each of the release's formats.
func (v versions) same(ts *testscript.TestScript, neg bool, args []string) {
	v.compare(ts, neg, args, func(_, value string) string { return value })
}

// alike is same for a command that changes something, or measures. An @ in an
// argument becomes the version's name, and only the output's shape is compared.
func (v versions) alike(ts *testscript.TestScript, neg bool, args []string) {
	v.compare(ts, neg, args, func(kind, _ string) string { return kind })
}

func (v versions) compare(ts *testscript.TestScript, neg bool, args []string, keep func(kind, value string) string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: same|alike CODE PROGRAM ARGS...")
	}
	if i := slices.Index(args, "--format=all"); i >= 0 {
		for _, format := range []string{"table", "csv", "json"} {
			v.compare(ts, neg, slices.Replace(slices.Clone(args), i, i+1, "--format="+format), keep)
		}
		return
	}
	before, now := values(ts, args, v.output(ts, firstRelease, args), keep), values(ts, args, v.output(ts, today, args), keep)
	var lost []string
	for place, value := range before {
		if now[place] != value {
			lost = append(lost, fmt.Sprintf("%s was %q, and is %q", place, value, now[place]))
		}
	}
	if slices.Sort(lost); len(lost) > 0 {
		ts.Fatalf("%s:\n%s", args[1:], strings.Join(lost, "\n"))
	}
}

func (v versions) output(ts *testscript.TestScript, of version, args []string) string {
	var own []string
	for _, arg := range args[2:] {
		own = append(own, regexp.MustCompile(`@(\W|$)`).ReplaceAllString(arg, string(of)+"$1"))
	}
	code, err := 0, ts.Exec(filepath.Join(v[of], args[1]), own...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("%s: exit code %d, want %s", of, code, args[0])
	}
	if code == 0 && ts.ReadFile("stdout") == "" {
		ts.Fatalf("%s printed nothing to compare", of)
	}
	return ts.ReadFile("stdout")
}

// values returns an output's values by their places: paths in JSON, and otherwise
// rows and columns. So members may be added, and rows or columns at the end.
func values(ts *testscript.TestScript, args []string, output string, keep func(kind, value string) string) map[string]string {
	found := map[string]string{}
	var rows [][]string
	switch {
	case json.Valid([]byte(output)):
		flatten(ts, "", json.RawMessage(output), func(path, kind, value string) { found[path] = keep(kind, value) })
		return found
	case slices.Contains(args, "--format=csv"):
		var err error
		rows, err = csv.NewReader(strings.NewReader(output)).ReadAll()
		ts.Check(err)
	default:
		for line := range strings.Lines(output) {
			rows = append(rows, strings.Fields(line))
		}
	}
	for i, row := range rows {
		for j, value := range row {
			kind := "a value"
			if i == 0 && slices.Contains(args, "--format=csv") {
				kind = value
			}
			found[fmt.Sprintf("row %d, column %d", i+1, j+1)] = keep(kind, value)
		}
	}
	return found
}

func flatten(ts *testscript.TestScript, path string, value json.RawMessage, note func(path, kind, value string)) {
	switch value[0] {
	case '{':
		var members map[string]json.RawMessage
		ts.Check(json.Unmarshal(value, &members))
		note(path, "an object", "an object")
		for name, member := range members {
			flatten(ts, path+"."+name, member, note)
		}
	case '[':
		var elements []json.RawMessage
		ts.Check(json.Unmarshal(value, &elements))
		note(path, "a list", fmt.Sprint("a list of ", len(elements)))
		for i, element := range elements {
			flatten(ts, fmt.Sprintf("%s[%d]", path, i), element, note)
		}
	case '"':
		note(path, "a string", string(value))
	case 't', 'f', 'n':
		note(path, string(value), string(value))
	default:
		note(path, "a number", string(value))
	}
}
