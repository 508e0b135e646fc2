// Package compat_test compares the public APIs with the baselines beside it. Each
// program's flags are compared in its own package, which knows them.
package compat_test

import (
	"bytes"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/compat"
)

const module = "github.com/aee-v2x/aee/"

func TestGoAPI(t *testing.T) {
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", module+"pkg/...")
	list.Stderr = os.Stderr
	out, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	exports := map[string]string{}
	for line := range bytes.Lines(out) {
		path, file, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
		exports[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })

	var names []string
	for path := range exports {
		if !strings.HasPrefix(path, module+"pkg/") || strings.Contains(path, "/internal/") {
			continue
		}
		pkg, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				for _, line := range declarations(object) {
					if strings.Contains(line, "internal/") {
						t.Errorf("users cannot name a type in: %s", line)
					}
					names = append(names, strings.TrimPrefix(path, module)+": "+line)
				}
			}
		}
	}
	compat.Keep(t, "go.txt", names)
}

// declarations gives each thing that a user can depend on its own line.
func declarations(object types.Object) []string {
	spell := func(t types.Type) string {
		return types.TypeString(unnamed(t), func(p *types.Package) string {
			if p == object.Pkg() {
				return ""
			}
			return strings.TrimPrefix(p.Path(), module)
		})
	}
	name := object.Name()
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("const %s %s = %s", name, spell(object.Type()), object.Val().ExactString())}
	case *types.Var:
		return []string{"var " + name + " " + spell(object.Type())}
	case *types.Func:
		return []string{"func " + name + strings.TrimPrefix(spell(object.Type()), "func")}
	}
	lines := []string{"type " + name + " " + spell(object.Type().Underlying())}
	if fields, ok := object.Type().Underlying().(*types.Struct); ok {
		lines[0] = "type " + name + " struct"
		if types.Comparable(object.Type()) && usedByValue(object.Type(), fields) {
			lines = append(lines, "type "+name+" is comparable")
		}
		for field := range fields.Fields() {
			if field.Exported() {
				lines = append(lines, "field "+name+"."+field.Name()+" "+spell(field.Type()))
			}
		}
	}
	for receiver, t := range map[string]types.Type{name: object.Type(), "*" + name: types.NewPointer(object.Type())} {
		for method := range types.NewMethodSet(t).Methods() {
			if method.Obj().Exported() {
				lines = append(lines, "method ("+receiver+") "+method.Obj().Name()+strings.TrimPrefix(spell(method.Type()), "func"))
			}
		}
	}
	return lines
}

// usedByValue is false for a type with only hidden fields and pointer methods, which
// users hold by pointer and so never compare.
func usedByValue(t types.Type, fields *types.Struct) bool {
	return types.NewMethodSet(t).Len() > 0 || slices.ContainsFunc(slices.Collect(fields.Fields()), (*types.Var).Exported)
}

// unnamed drops a function's parameter names, which are no promise.
func unnamed(t types.Type) types.Type {
	signature, ok := t.(*types.Signature)
	if !ok || signature.TypeParams() != nil {
		return t
	}
	strip := func(tuple *types.Tuple) *types.Tuple {
		var vars []*types.Var
		for v := range tuple.Variables() {
			vars = append(vars, types.NewParam(token.NoPos, nil, "", unnamed(v.Type())))
		}
		return types.NewTuple(vars...)
	}
	return types.NewSignatureType(nil, nil, nil, strip(signature.Params()), strip(signature.Results()), signature.Variadic())
}
