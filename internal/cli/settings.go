package cli

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/preflight"
)

// CheckSettings adds to a service's report the settings that will not take effect.
func CheckSettings(parsed *kong.Context, report *preflight.Report) *preflight.Report {
	for _, warning := range unusedSettings(parsed) {
		report.Warn("settings", warning, "correct or remove it")
	}
	return report
}

// ServiceLog starts a service's log with the settings that will not take effect.
func ServiceLog(parsed *kong.Context, logger *slog.Logger) *slog.Logger {
	for _, warning := range unusedSettings(parsed) {
		logger.Warn(warning)
	}
	return logger
}

// warnOfSettings is for the commands that have neither a log nor a report.
func warnOfSettings(parsed *kong.Context, warnings io.Writer) {
	if slices.ContainsFunc(parsed.Flags(), func(f *kong.Flag) bool { return f.Name == "log-format" }) {
		return
	}
	for _, warning := range unusedSettings(parsed) {
		fmt.Fprintln(warnings, "warning:", text.Printable(warning))
	}
}

// unusedSettings says which of a command's settings will not take effect as meant: a
// variable whose name is one slip away from the command's own, an empty one that displaces
// a default, and a limit, tagged positive, whose value gives way to its default.
// No value of a variable is quoted.
func unusedSettings(parsed *kong.Context) (warnings []string) {
	var known []string
	for _, flag := range parsed.Flags() {
		known = append(known, flag.Envs...)
		if flag.Tag.Has("positive") && flag.Target.Int() <= 0 {
			warnings = append(warnings, fmt.Sprintf("--%s is not above 0, so its default of %s applies", flag.Name, flag.Default))
		}
		for _, variable := range flag.Envs {
			if value, set := os.LookupEnv(variable); set && value == "" && flag.Default != "" && isEmpty(flag) {
				warnings = append(warnings, fmt.Sprintf("the variable %s is empty, so the default of %s does not apply", variable, flag.Default))
			}
		}
	}
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if slices.Contains(known, name) {
			continue
		}
		if i := slices.IndexFunc(known, func(right string) bool { return mistakenFor(strings.ToUpper(name), right) }); i >= 0 {
			warnings = append(warnings, fmt.Sprintf("the variable %s is not read; did you mean %s?", name, known[i]))
		}
	}
	return warnings
}

// mistakenFor reports whether a name differs from the right one by a usual ending,
// or by no more than one character added, lost or changed, or two swapped.
func mistakenFor(name, right string) bool {
	if !strings.HasPrefix(name, "AEE") {
		return false
	}
	if ending, ok := strings.CutPrefix(name, right); ok && slices.Contains([]string{"_URL", "_FILE", "_DIR", "_PATH"}, ending) {
		return true
	}
	for name != "" && right != "" && name[0] == right[0] {
		name, right = name[1:], right[1:]
	}
	for name != "" && right != "" && name[len(name)-1] == right[len(right)-1] {
		name, right = name[:len(name)-1], right[:len(right)-1]
	}
	return max(len(name), len(right)) <= 1 || len(name) == 2 && right == name[1:]+name[:1]
}
