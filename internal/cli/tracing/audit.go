package tracing

import (
	"context"
	"fmt"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/tracing/audit"
)

type auditCommand struct {
	cli.AuditState
	Compare        []string `placeholder:"FILE" sep:"none" help:"A checkpoint that someone else was shown, or an evidence file, which the log must also contain."`
	Acknowledge    bool     `help:"Take note of the new findings, so that later audits pass."`
	Out            string   `placeholder:"FILE" once:"" xor:"out" help:"Also save the verified entries in this new file, as one JSON object a line, and their checkpoint in FILE.checkpoint."`
	Saved          string   `placeholder:"FILE" once:"" xor:"out,within,retired" help:"Audit the entries that --out saved, in place of the opener's. The state is neither read nor written."`
	CosignedWithin cli.Span `placeholder:"SPAN" xor:"within" help:"Fail unless the trustees' cosignatures rule out hidden openings up to this long ago, such as 1h."`
	Retired        []string `name:"retired-quorum" placeholder:"ID" xor:"retired" help:"A quorum whose shares you take to be destroyed, so that its cosignatures are not needed."`
	period
	cli.Output
	cli.Confirmation
	cli.OpenerClient
}

func (c *auditCommand) Run(ctx context.Context, con *cli.Console) error {
	job, err := c.job()
	if err != nil {
		return err
	}
	result, err := c.audit(ctx, job)
	if err != nil {
		return err
	}
	narrate(con.Err, result)
	if err := printAudit(con.Out, c.Format, result); err != nil {
		return err
	}
	if fresh := result.New(); fresh > 0 {
		if !c.Acknowledge {
			return fmt.Errorf("new findings: %d. Look into them, then run again with --acknowledge", fresh)
		}
		if err := c.Confirm(ctx, con, "Acknowledge the new findings above (%d), so that no later audit fails on them?", fresh); err != nil {
			return err
		}
	}
	if err := result.Remember(); err != nil {
		return err
	}
	if since := job.Now.Add(-time.Duration(c.CosignedWithin)); c.CosignedWithin > 0 && result.Until.Before(since) {
		return fmt.Errorf("no cosignatures rule out hidden openings up to %s; ask the trustees for their state", cli.Time(since))
	}
	return nil
}

func (c *auditCommand) job() (job audit.Job, err error) {
	if err := c.check(); err != nil {
		return job, err
	}
	dir, err := c.Load()
	if err != nil {
		return job, err
	}
	if err := dir.Check(); err != nil {
		return job, cli.Usagef("%w", err)
	}
	if len(dir.LogKeys()) == 0 {
		return job, cli.Usagef("%s has no log.pub; get the log's public key from the tracing authority", c.Trust.Trust)
	}
	var state string
	if c.Saved == "" {
		if state, err = c.Path(); err != nil {
			return job, err
		}
	}
	return audit.Job{
		Trust: dir, State: state, Compare: c.Compare, Out: c.Out, Retired: c.Retired,
		Period: audit.Period{Since: c.Since.Time, Until: c.Until.Time}, Now: time.Now(),
	}, nil
}

func (c *auditCommand) audit(ctx context.Context, job audit.Job) (*audit.Result, error) {
	if c.Saved != "" {
		return job.RunSaved(ctx, c.Saved)
	}
	conn, err := c.Dial()
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return job.Run(ctx, audit.Remote{Client: aeev1.NewAuditServiceClient(conn)})
}
