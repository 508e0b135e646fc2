// Package court holds the offline judge's command.
package court

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/report"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// Commands is this package's part of the aee tool.
type Commands struct {
	Judge judge `cmd:"" help:"Check an evidence file, offline, and name the vehicle if it holds."`
}

type judge struct {
	cli.Trust
	Evidence string `arg:"" help:"The evidence file."`
	JSON     bool   `name:"json" help:"Print the whole verdict as JSON, in place of the vehicle ID."`
	Report   string `once:"" placeholder:"FILE.html" help:"Also write a printable report in plain words."`
}

func (*judge) Help() string {
	return "Exits with 0 if the evidence holds, 1 if it does not, and 2 if it could not be judged."
}

func (c *judge) Run(_ context.Context, con *cli.Console) error {
	dir, err := c.Load()
	if err != nil {
		return cli.Usagef("%w", err) // exit 1 would blame the evidence
	}
	data, err := readHead(c.Evidence, evidence.MaxSize+1)
	if err != nil {
		return err
	}
	verdict, err := report.Judge(dir, data)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	printChecks(con.Err, verdict)
	if c.Report != "" {
		if err := c.writeReport(verdict); err != nil {
			return cli.Usagef("no report written: %w", err)
		}
	}
	switch {
	case c.JSON:
		err = cli.PrintJSON(con.Out, report.New(verdict))
	case verdict.Err() == nil:
		_, err = fmt.Fprintln(con.Out, verdict.Finding.Vehicle)
	}
	if refusal := verdict.Err(); refusal != nil {
		return fmt.Errorf("the evidence does not hold: %s", text.Printable(refusal.Error()))
	}
	return err
}

// readHead reads at most n bytes, so that a file past the limit gets a verdict
// like any other.
func readHead(path string, n int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, n))
}

func printChecks(w io.Writer, v *evidence.Verdict) {
	for _, c := range v.Checks {
		switch c.Status {
		case evidence.NotReached:
		case evidence.Failed: // the command's error says why
			fmt.Fprintf(w, "%-9s  %s\n", c.Status, c.Check)
		default:
			fmt.Fprintf(w, "%-9s  %-9s  %s\n", c.Status, c.Check, text.Printable(c.Detail))
		}
	}
	const most = 5
	for _, name := range v.Unknown[:min(len(v.Unknown), most)] {
		fmt.Fprintf(w, "warning: the unknown member %s is not verified\n", text.Quote(name))
	}
	if more := len(v.Unknown) - most; more > 0 {
		fmt.Fprintf(w, "warning: nor are %d more\n", more)
	}
}

func (c *judge) writeReport(v *evidence.Verdict) error {
	// Arguments in the wrong order must not cost anyone their evidence.
	isPage := strings.HasPrefix(strings.ToLower(filepath.Ext(c.Report)), ".htm")
	if old, err := os.Stat(c.Report); err == nil && old.Mode().IsRegular() {
		if judged, err := os.Stat(c.Evidence); !isPage || err == nil && os.SameFile(old, judged) {
			return fmt.Errorf("%s exists and is not a report; choose a name that ends in .html", c.Report)
		}
	}
	source, err := report.NewSource(c.Evidence, c.Trust.Trust, time.Now())
	if err != nil {
		return err
	}
	var page bytes.Buffer
	if err := report.New(v).WriteHTML(&page, source); err != nil {
		return err
	}
	return files.Replace(c.Report, page.Bytes(), 0o600) // it names a vehicle
}
