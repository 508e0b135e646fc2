// Package standalone makes the judge as one HTML file, for a court that can
// install nothing: the console's page, with the real judge compiled to WebAssembly.
package standalone

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/console/court"
	"github.com/aee-v2x/aee/internal/console/markup"
)

//go:embed judge.html judge.js
var sources embed.FS

// moduleWords joins modules into one script: a page from disk can import nothing.
var moduleWords = regexp.MustCompile(`(?m)^(import .*|export )`)

// Write compiles the judge with the installed Go, from within the checkout.
func Write(ctx context.Context, w io.Writer, version string) error {
	program, glue, err := compile(ctx)
	if err != nil {
		return err
	}
	style, styleErr := markup.Static.ReadFile("static/console.css")
	shared, sharedErr := markup.Static.ReadFile("static/dom.js")
	own, ownErr := sources.ReadFile("judge.js")
	form, formErr := court.Form("#", false)
	page, err := template.ParseFS(sources, "judge.html")
	if err := errors.Join(styleErr, sharedErr, ownErr, formErr, err); err != nil {
		return err
	}
	script := slices.Concat(glue, moduleWords.ReplaceAll(slices.Concat(shared, own), nil))
	return page.Execute(w, struct {
		Policy, Version string
		Style           template.CSS
		Script          template.JS
		Form, Program   template.HTML
	}{
		fmt.Sprintf("default-src 'none'; script-src %s 'wasm-unsafe-eval'; style-src %s; form-action 'none'; base-uri 'none'", hash(script), hash(style)),
		version, template.CSS(style), template.JS(script), form, template.HTML(base64.StdEncoding.EncodeToString(program)),
	})
}

func hash(content []byte) string {
	sum := sha256.Sum256(content)
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// compile returns the gzipped program, and the script with which Go runs it.
func compile(ctx context.Context) (program, glue []byte, _ error) {
	dir, err := os.MkdirTemp("", "aee-judge-")
	if err != nil {
		return nil, nil, err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "judge.wasm")
	build := exec.CommandContext(ctx, "go", "build", "-trimpath", "-ldflags=-s -w", "-o", path, "github.com/aee-v2x/aee/internal/console/standalone/wasm")
	build.Env = append(os.Environ(), "GOOS=js", "GOARCH=wasm")
	if out, err := build.CombinedOutput(); err != nil {
		return nil, nil, fmt.Errorf("compiling the judge: %w\n%s", err, out)
	}
	root, rootErr := exec.CommandContext(ctx, "go", "env", "GOROOT").Output()
	glue, glueErr := os.ReadFile(filepath.Join(strings.TrimSpace(string(root)), "lib", "wasm", "wasm_exec.js"))
	plain, err := os.ReadFile(path)
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	_, zipErr := zip.Write(plain)
	err = errors.Join(rootErr, glueErr, err, zipErr, zip.Close())
	return packed.Bytes(), glue, err
}
