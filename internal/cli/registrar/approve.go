package registrar

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/progress"
	"github.com/aee-v2x/aee/internal/enrolment/fleetlist"
	"github.com/aee-v2x/aee/pkg/aee"
)

// batchSize is how many vehicles one call, and so one transaction, approves.
const batchSize = 5000

// listName catches a forgotten --file: such a name is a valid ID, and no vehicle is ever deleted.
var listName = regexp.MustCompile(`\.(CSV|TSV|TXT|XLS[XM]?|ODS)$`)

type approveCommand struct {
	IDs          []vehicleID `arg:"" name:"id" optional:"" help:"The vehicles' IDs."`
	File         string      `placeholder:"FILE" help:"Read the IDs from a list: text, CSV or .xlsx."`
	Column       string      `placeholder:"NAME" help:"The list's column of IDs, by heading, number or letter, where it is not obvious."`
	Sheet        string      `placeholder:"NAME" help:"The workbook's sheet, where it has several."`
	Manufacturer string      `placeholder:"NAME" help:"Admit only this manufacturer's devices, as its root certificate names it."`
	Reason       string      `placeholder:"TEXT" help:"Why, for the history."`
	DryRun       bool        `help:"Print the IDs as they would be approved, and call no server."`

	issuerFlags
}

func (*approveCommand) Help() string {
	return "A list is checked whole before anything is approved. Vehicles that are already known stay as they are, " +
		"so an interrupted import can be run again."
}

func (c *approveCommand) Run(ctx context.Context, con *cli.Console) error {
	ids, err := c.read(con.Err)
	if err != nil {
		return err
	}
	if c.DryRun {
		out := bufio.NewWriter(con.Out)
		for _, id := range ids {
			fmt.Fprintln(out, id)
		}
		return out.Flush()
	}
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		var total tally
		if err := c.approve(ctx, issuer, ids, &total, con.Err); err != nil {
			if total.done > 0 {
				return fmt.Errorf("stopped after %d of %d vehicles; run the same command again for the rest: %w", total.done, len(ids), err)
			}
			return err
		}
		return total.report(con)
	})
}

func (c *approveCommand) read(warnings io.Writer) ([]aee.VehicleID, error) {
	switch {
	case (c.File == "") == (len(c.IDs) == 0):
		return nil, cli.Usagef("give either vehicle IDs or --file")
	case c.File == "" && c.Column+c.Sheet != "":
		return nil, cli.Usagef("--column and --sheet go with --file")
	case c.File == "":
		var ids []aee.VehicleID
		seen := make(map[vehicleID]bool)
		for _, id := range c.IDs {
			if listName.MatchString(id.String()) {
				return nil, cli.Usagef("%s looks like a file's name; give a list with --file, or put the ID in one if it really is an ID", id)
			}
			if !seen[id] {
				ids, seen[id] = append(ids, id.VehicleID), true
			}
		}
		return ids, nil
	}
	list, err := fleetlist.Read(c.File, fleetlist.Options{Column: c.Column, Sheet: c.Sheet})
	if err != nil {
		return nil, err
	}
	for _, warning := range list.Warnings {
		fmt.Fprintln(warnings, "warning:", warning)
	}
	return list.IDs, nil
}

func (c *approveCommand) approve(ctx context.Context, issuer aeev1.RegistrarServiceClient, ids []aee.VehicleID, total *tally, terminal io.Writer) error {
	// In order, each batch touches few pages of the issuer's indexes.
	slices.SortFunc(ids, func(a, b aee.VehicleID) int { return strings.Compare(a.String(), b.String()) })
	if len(ids) <= batchSize {
		terminal = io.Discard
	}
	bar := progress.New(terminal, "approving", len(ids))
	defer bar.Close()
	for batch := range slices.Chunk(ids, batchSize) {
		req := &aeev1.ApproveVehiclesRequest{RequestId: rand.Text(), Manufacturer: c.Manufacturer, Reason: c.Reason}
		for _, id := range batch {
			req.VehicleIds = append(req.VehicleIds, id.String())
		}
		resp, err := issuer.ApproveVehicles(ctx, req)
		if err != nil {
			return err
		}
		total.done += len(batch)
		total.approved += int(resp.GetApprovedCount())
		total.unchanged += int(resp.GetUnchangedCount())
		total.revoked.add(resp.GetRevokedVehicleIds())
		total.otherManufacturer.add(resp.GetOtherManufacturerVehicleIds())
		bar.Add(len(batch))
	}
	return nil
}

// tally sums the issuer's answers.
type tally struct {
	done, approved, unchanged  int
	revoked, otherManufacturer examples
}

// report fails if any vehicle is not now approved on the terms asked for.
func (t *tally) report(con *cli.Console) error {
	fmt.Fprintf(con.Out, "Approved %s, with effect from now; %d already approved.\n", count(t.approved, "vehicle"), t.unchanged)
	var left []string
	if t.revoked.n > 0 {
		left = append(left, fmt.Sprintf("left %s revoked (%s); only `aee vehicle reinstate` undoes that", count(t.revoked.n, "vehicle"), t.revoked))
	}
	if o := t.otherManufacturer; o.n > 0 {
		left = append(left, fmt.Sprintf("left %s approved on other terms (%s); `aee vehicle replace-unit --manufacturer` changes them", count(o.n, "vehicle"), o))
	}
	if len(left) > 0 {
		return errors.New(strings.Join(left, "\n"))
	}
	return nil
}

// examples counts IDs and keeps the first few.
type examples struct {
	n     int
	first []string
}

func (e *examples) add(ids []string) {
	const kept = 10
	e.n += len(ids)
	e.first = append(e.first, ids[:min(len(ids), kept-len(e.first))]...)
}

func (e examples) String() string {
	if e.n > len(e.first) {
		return strings.Join(e.first, ", ") + ", ..."
	}
	return strings.Join(e.first, ", ")
}
