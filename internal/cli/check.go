package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/preflight"
)

// CheckOutput is the flag and the printing of a service's check command.
type CheckOutput struct {
	JSON bool `help:"Print the findings as JSON."`
}

// Help describes every service's check.
func (CheckOutput) Help() string {
	return "It takes the settings of the service, starts nothing and changes nothing. It exits with 1 if it finds a problem, and with 0 if it has at most warnings."
}

// Print lists the findings, and fails if any is a problem.
func (o CheckOutput) Print(con *Console, report *preflight.Report) (err error) {
	if o.JSON {
		err = PrintJSON(con.Out, report)
	} else {
		_, err = io.WriteString(con.Out, findings(report))
	}
	if err != nil {
		return err
	}
	problems, warnings := report.Count(preflight.Problem), report.Count(preflight.Warning)
	if problems > 0 {
		return fmt.Errorf("the check failed (problems: %d, warnings: %d)", problems, warnings)
	}
	fmt.Fprintf(con.Err, "The check passed (warnings: %d).\n", warnings)
	return nil
}

func findings(report *preflight.Report) string {
	var out strings.Builder
	line := func(margin, words string) {
		fmt.Fprintf(&out, "%-8s %s\n", margin, text.Printable(strings.NewReplacer("\n\t", " ", "\n", "; ").Replace(words)))
	}
	for _, f := range report.Findings {
		line(string(f.Level), f.Subject+": "+f.Detail)
		if f.Remedy != "" {
			line("", "remedy: "+f.Remedy)
		}
	}
	return out.String()
}
