package compat_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/compat"
)

var (
	cComment  = regexp.MustCompile(`(?s)/\*.*?\*/`)
	cConstant = regexp.MustCompile(`#define AEE_\w+ \S+|AEE_\w+ = -?\d+`)
	// A struct is one promise, since callers allocate it and a new field changes its size.
	cDeclaration = regexp.MustCompile(`(?m)^typedef struct \{[^}]*\} \w+;|^(?:typedef|const|void|aee_)[^;{]*;`)
)

func TestCHeader(t *testing.T) {
	source, err := os.ReadFile(filepath.Join(compat.Root(t), "cmd", "libaee", "aee.h"))
	if err != nil {
		t.Fatal(err)
	}
	header := cComment.ReplaceAllString(string(source), "")
	names := cConstant.FindAllString(header, -1)
	for _, declaration := range cDeclaration.FindAllString(header, -1) {
		names = append(names, strings.Join(strings.Fields(declaration), " "))
	}
	compat.Keep(t, "c.txt", names)
}
