package tracing

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/mod/sumdb/note"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

type auditCommand struct {
	State       string   `env:"AEE_AUDIT_STATE" placeholder:"FILE" help:"Where the last verified checkpoint is kept; audit.checkpoint in your configuration directory unless given."`
	Compare     []string `placeholder:"FILE" sep:"none" help:"A checkpoint that someone else was shown, which the log must also contain."`
	Acknowledge bool     `help:"Take note of the new findings, so that later audits pass."`
	Out         string   `placeholder:"FILE" help:"Also save the verified entries in this new file, as one JSON object a line."`
	period
	cli.Output
	cli.OpenerClient
}

func (c *auditCommand) Run(ctx context.Context, con *cli.Console) error {
	config, err := c.config()
	if err != nil {
		return err
	}
	conn, err := c.Dial()
	if err != nil {
		return err
	}
	defer conn.Close()
	var entries []byte
	if c.Out != "" {
		config.Leaf = func(leaf []byte) { entries = append(append(entries, leaf...), '\n') }
	}
	report, err := audit.Run(ctx, audit.Remote{Client: aeev1.NewAuditServiceClient(conn)}, config)
	if errors.Is(err, audit.ErrChanged) || errors.Is(err, audit.ErrDropped) || errors.Is(err, audit.ErrForked) {
		return fmt.Errorf("%w\nKeep %s and any other checkpoint: they are signed, and show what the log held", err, c.State)
	}
	if err != nil {
		return err
	}
	if c.Out != "" {
		if err := files.Create(c.Out, entries, 0o600); err != nil {
			return err
		}
	}
	fresh := narrate(con.Err, config.Last, report)
	if err := c.print(con.Out, report); err != nil {
		return err
	}
	if fresh > 0 && !c.Acknowledge {
		return fmt.Errorf("new findings: %d. Look into them, then run again with --acknowledge", fresh)
	}
	return files.Replace(c.State, report.Signed, 0o644)
}

// config reads what the auditor brings, and settles where the state is kept.
func (c *auditCommand) config() (config audit.Config, err error) {
	if err := c.check(); err != nil {
		return config, err
	}
	dir, err := c.Load()
	if err != nil {
		return config, err
	}
	config = audit.Config{Keys: dir.LogKeys(), Period: audit.Period{Since: c.Since.Time, Until: c.Until.Time}, Now: time.Now()}
	if len(config.Keys) == 0 {
		return config, cli.Usagef("%s has no log.pub; get the log's public key from the tracing authority", c.Trust.Trust)
	}
	if c.State == "" {
		home, err := cli.ConfigDir()
		if err != nil {
			return config, err
		}
		if err := os.MkdirAll(home, 0o700); err != nil {
			return config, err
		}
		c.State = filepath.Join(home, "audit.checkpoint")
	}
	if config.Last, err = readCheckpoint(c.State, config.Keys); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return config, fmt.Errorf("%w; each log needs a --state file of its own", err)
	}
	for _, path := range c.Compare {
		other, err := readCheckpoint(path, config.Keys)
		if err != nil {
			return config, err
		}
		config.Others = append(config.Others, other)
	}
	return config, nil
}

func readCheckpoint(path string, keys []note.Verifier) (merklelog.Checkpoint, error) {
	signed, err := audit.ReadCheckpoint(path)
	if err != nil {
		return merklelog.Checkpoint{}, err
	}
	checkpoint, err := merklelog.OpenCheckpoint(signed, keys)
	if err != nil {
		return merklelog.Checkpoint{}, fmt.Errorf("%s: %w", path, err)
	}
	return checkpoint, nil
}

// narrate tells what was verified and found, and returns how many findings are new.
func narrate(w io.Writer, last merklelog.Checkpoint, report *audit.Report) (fresh int) {
	head := report.Head
	fmt.Fprintf(w, "Verified all %d entries of %s.\n", head.Tree.N, text.Printable(head.Origin))
	switch last.Origin {
	case "":
		fmt.Fprintln(w, "This is a first audit: there is no earlier checkpoint to hold the log to.")
	case head.Origin:
		fmt.Fprintf(w, "The %d entries of the last audit are unchanged.\n", last.Tree.N)
	}
	for _, f := range report.Findings {
		label := "Acknowledged"
		if f.New {
			label = "NEW"
			fresh++
		}
		fmt.Fprintln(w, text.Printable(fmt.Sprintf("%s: entry %d of %s: %s", label, f.Index, f.Origin, f.Text)))
	}
	return fresh
}

func (c *auditCommand) print(w io.Writer, report *audit.Report) error {
	if c.Format == cli.JSON {
		return cli.PrintJSON(w, struct {
			Origin     string          `json:"origin"`
			Entries    int64           `json:"entries"`
			Checkpoint string          `json:"checkpoint"`
			Findings   []audit.Finding `json:"findings"`
			Counts     audit.Counts    `json:"counts"`
		}{report.Head.Origin, report.Head.Tree.N, string(report.Signed), append([]audit.Finding{}, report.Findings...), report.Counts})
	}
	type row struct {
		measure string
		count   int
	}
	n := report.Counts
	return cli.Print(w, c.Format, []cli.Column[row]{
		{Name: "measure", Value: func(r row) string { return r.measure }},
		{Name: "count", Value: func(r row) string { return strconv.Itoa(r.count) }},
	}, cli.Rows([]row{
		{"cases_filed", n.CasesFiled},
		{"warrants", n.Warrants},
		{"investigators", n.Investigators},
		{"approvals", n.Approvals},
		{"cases_denied", n.CasesDenied},
		{"cases_withdrawn", n.CasesWithdrawn},
		{"cases_lapsed", n.CasesLapsed},
		{"openings", n.Openings},
		{"failed_openings", n.FailedOpenings},
		{"names_released", n.NamesReleased},
	}))
}
