package cli

import (
	"fmt"
	"io"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// givenFlag is a flag with each value that the command line gave it.
type givenFlag struct {
	*kong.Flag

	values []string
}

// givenFlags recovers the values from the arguments that each step of the
// parse took, since the parser keeps only the last.
func givenFlags(parsed *kong.Context) []givenFlag {
	var flags []givenFlag
	before := parsed.Args
	for _, step := range parsed.Path {
		after := step.Remainder()
		if step.Flag != nil && !step.Resolved {
			i := slices.IndexFunc(flags, func(f givenFlag) bool { return f.Flag == step.Flag })
			if i < 0 {
				i, flags = len(flags), append(flags, givenFlag{Flag: step.Flag})
			}
			taken := before[:max(len(before)-len(after), 0)]
			_, value, _ := strings.Cut(strings.Join(taken, "="), "=")
			flags[i].values = append(flags[i].values, value)
		}
		before = after
	}
	return flags
}

// checkFlags lets no value of a flag go unused without a word. Of several values
// for a flag that takes one, the last counts, since scripts override a setting
// that way. A flag tagged once refuses them: it names what to act on or to write.
// No value is quoted, as it may be a database's URL.
func checkFlags(parsed *kong.Context, warnings io.Writer) error {
	for _, flag := range givenFlags(parsed) {
		if err := flag.refusePassword(); err != nil {
			return err
		}
		differ := len(slices.Compact(slices.Clone(flag.values))) > 1
		switch {
		case flag.IsCumulative():
			flag.checkList(warnings)
		case differ && flag.Tag.Has("once"):
			return Usagef("--%s is given %d times, and takes one value; run the command once for each", flag.Name, len(flag.values))
		case differ:
			fmt.Fprintf(warnings, "warning: --%s is given %d times, and only the last counts\n", flag.Name, len(flag.values))
		case isEmpty(flag.Flag) && (len(flag.Envs) == 0 || flag.Default != ""): // otherwise it is how to clear a variable or a profile's setting
			fmt.Fprintf(warnings, "warning: --%s is given an empty value\n", flag.Name)
		}
	}
	return nil
}

func isEmpty(flag *kong.Flag) bool {
	return flag.Target.Kind() == reflect.String && flag.Target.Len() == 0
}

func (f givenFlag) checkList(warnings io.Writer) {
	if slices.Contains(f.values, "") {
		fmt.Fprintf(warnings, "warning: --%s is given an empty value, which names nothing\n", f.Name)
	}
	for _, variable := range f.Envs {
		if set := os.Getenv(variable); set != "" && set != strings.Join(f.values, ",") {
			fmt.Fprintf(warnings, "warning: --%s replaces the list in %s, and does not add to it\n", f.Name, variable)
		}
	}
}

// A password may hold a slash that nobody escaped. A port is followed by one too,
// but is all digits, and an @ after it is in a parameter's value.
var passwordInURL = regexp.MustCompile(`://[^/@:]*:([^/]*|[^=]*|[0-9]*[^/0-9,].*)@|password=`)

// refusePassword keeps passwords out of the flags tagged nopassword, since
// every user of a machine can read a process's arguments.
func (f givenFlag) refusePassword() error {
	if !f.Tag.Has("nopassword") || !slices.ContainsFunc(f.values, passwordInURL.MatchString) {
		return nil
	}
	places := append([]string{"a file named by PGPASSFILE"}, f.Envs...)
	return Usagef("--%s holds a password, which other users of this machine could read: put it in %s",
		f.Name, strings.Join(places, ", or the whole URL in "))
}
