package compat

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

// Commands keeps a program's commands, flags and variables, and its page of the
// command-line reference.
func Commands(t testing.TB, app *kong.Application) {
	t.Helper()
	var names []string
	page := new(strings.Builder)
	fmt.Fprintf(page, "# %s\n\n<!-- Written by `make generate`. -->\n\n%s\n\n", app.Name, app.Help)
	page.WriteString("The exit code is 0 on success, 1 for a refusal or failure, and 2 for bad usage or a path that cannot be read.\n" +
		"A flag wins over its variable. These flags go with every command:\n")
	table(page, app.Node)
	for _, command := range app.Leaves(true) {
		path := strings.Join(pathOf(command), " ")
		names = append(names, promises(path, command)...)
		fmt.Fprintf(page, "\n## %s\n\n%s\n", path, strings.TrimSpace(command.Help+"\n\n"+command.Detail))
		var own []*kong.Node
		for node := command; node != app.Node; node = node.Parent {
			own = append(own, node)
		}
		table(page, own...)
	}
	Keep(t, app.Name+".txt", names)
	Generated(t, "docs/reference/"+app.Name+".md", page.String())
}

func pathOf(node *kong.Node) []string {
	if node == nil {
		return nil
	}
	return append(pathOf(node.Parent), node.Name)
}

func promises(path string, command *kong.Node) []string {
	names := []string{path}
	for i, argument := range command.Positional {
		names = append(names, fmt.Sprintf("%s argument %d %s", path, i+1, argument.Name))
	}
	for _, flag := range slices.Concat(command.AllFlags(false)...) { // a hidden flag is promised too
		name := path + " --" + flag.Name
		if flag.Name == "help" || flag.Name == "version" {
			name = pathOf(command)[0] + " --" + flag.Name
		}
		names = append(names, name)
		if flag.Short != 0 {
			names = append(names, fmt.Sprintf("%s or -%c", name, flag.Short))
		}
		for _, variable := range flag.Envs {
			names = append(names, name+" from "+variable)
		}
		for value := range strings.FieldsFuncSeq(flag.Enum, func(r rune) bool { return r == ',' }) {
			names = append(names, name+"="+value)
		}
	}
	return names
}

func table(page *strings.Builder, nodes ...*kong.Node) {
	header := "\n| argument | variable | default | meaning |\n|---|---|---|---|\n"
	row := func(name string, envs []string, v *kong.Value) {
		fallback := code(v.Default)
		if v.Required {
			fallback = "required"
		}
		fmt.Fprintf(page, "%s| %s | %s | %s | %s |\n", header, code(name), code(strings.Join(envs, ", ")), fallback, strings.ReplaceAll(v.Help, "|", `\|`))
		header = ""
	}
	for _, node := range nodes {
		for _, argument := range node.Positional {
			row(strings.ToUpper(argument.Name), nil, argument)
		}
		for _, flag := range node.Flags {
			if !flag.Hidden {
				row(strings.TrimSpace("--"+flag.Name+" "+flag.PlaceHolder), flag.Envs, flag.Value)
			}
		}
	}
}

func code(s string) string {
	if s == "" {
		return ""
	}
	return "`" + strings.ReplaceAll(s, "|", `\|`) + "`"
}
