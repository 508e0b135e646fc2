package quorum

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/inspect"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
	"github.com/aee-v2x/aee/pkg/aee"
)

type rosterCommand struct {
	Cards     []string `arg:"" name:"card" help:"The card of each trustee of the new quorum."`
	Threshold int      `required:"" once:"" placeholder:"T" help:"How many trustees an opening takes: from 2 to all of them."`
	Split     string   `xor:"key" once:"" placeholder:"FILE" help:"Split the opener key that has this public key, in place of generating one."`
	Reshare   string   `xor:"key" once:"" placeholder:"FILE" help:"Reshare the key of a quorum in this quorums.pem, in place of generating one."`
	choice
	Dealers []string `name:"dealer" placeholder:"DOMAIN/NAME" help:"Who deals in a resharing: as many of that quorum's trustees as its threshold."`
	Out     string   `default:"roster.pem" once:"" placeholder:"FILE" help:"The file to make (${default})."`
}

func (c *rosterCommand) Run(con *cli.Console) error {
	plan, err := c.plan(con)
	if err != nil {
		return err
	}
	roster, err := ceremony.NewRoster(plan)
	if err != nil {
		return err
	}
	if err := files.Create(c.Out, roster.File().PEM(), 0o644); errors.Is(err, fs.ErrExist) {
		earlier, readErr := rosterFile{c.Out}.read()
		if readErr != nil || !earlier.SamePlan(roster) {
			return fmt.Errorf("%w with other content, and is never replaced: choose another --out", err)
		}
		roster = earlier
		fmt.Fprintln(con.Err, "This roster was made before, and stays. To start a ceremony again, make a new one under another --out.")
	} else if err != nil {
		return err
	}
	if n := len(plan.Cards); plan.Threshold == n {
		fmt.Fprintf(con.Err, "Warning: with %d of %[1]d, one lost share ends all openings for good.\n", n)
	}
	fmt.Fprintf(con.Err, "Send %s to every trustee and dealer. Each trustee runs `aee quorum review`, and reads the fingerprint aloud.\n", text.Printable(c.Out))
	return inspect.Print(con.Out, inspect.Roster(roster))
}

func (c *rosterCommand) plan(con *cli.Console) (plan ceremony.Plan, err error) {
	plan = ceremony.Plan{Threshold: c.Threshold, Dealers: c.Dealers}
	switch {
	case c.Reshare != "":
		plan.Reshare, err = c.pick(con, c.Reshare)
	case c.ID != "" || len(c.Dealers) > 0:
		err = cli.Usagef("--id and --dealer go with --reshare")
	case c.Split != "":
		plan.Split, err = keyfile.Load[*aee.OpenerPublicKey](c.Split)
	}
	if err == nil {
		plan.Cards, err = ceremony.Read(ceremony.KindCard, c.Cards...)
	}
	return plan, err
}

type assembleCommand struct {
	rosterFile
	Confirmations []string `arg:"" optional:"" name:"confirmation" help:"One confirmation from each trustee."`
	After         string   `once:"" placeholder:"FILE" help:"The present quorums.pem, if there is one. Its quorums are kept, for old evidence."`
	Out           string   `default:"quorums.pem" once:"" placeholder:"FILE" help:"The file to make: quorums.pem of the trust directory."`
}

func (c *assembleCommand) Run(con *cli.Console) error {
	roster, err := c.read()
	if err != nil {
		return err
	}
	confirmations, err := ceremony.Read(ceremony.KindConfirmation, c.Confirmations...)
	if err != nil {
		return err
	}
	quorum, err := roster.Assemble(confirmations)
	if err != nil {
		return err
	}
	all, err := c.earlier(roster)
	if err != nil {
		return err
	}
	if !contains(all, quorum) {
		all = append(all, quorum)
	}
	var data []byte
	for _, q := range all {
		data = append(data, q.MarshalPEM()...)
	}
	if err := createOnce(c.Out, data); err != nil {
		return err
	}
	if c.After == "" {
		fmt.Fprintln(con.Err, "The file has only this quorum. If there is a quorums.pem already, assemble again with it as --after, or its quorums are lost.")
	}
	fmt.Fprintf(con.Err, "Send %s to the trustees, the issuer, auditors and courts, and last to the opener, as quorums.pem of the trust directory.\n"+
		"Each compares the fingerprint with the one that the trustees read aloud.\n%s\n", text.Printable(c.Out), nextStep(roster))
	return inspect.Print(con.Out, inspect.Quorum(quorum))
}

func (c *assembleCommand) earlier(roster *ceremony.Roster) (all []*aee.Quorum, err error) {
	if c.After != "" {
		all, err = ceremony.ReadQuorums(c.After)
	}
	if err == nil && roster.Reshare != nil && !contains(all, roster.Reshare) {
		err = cli.Usagef("give --after the quorums.pem that has the predecessor, quorum %.8s: its evidence needs it for good", roster.Reshare)
	}
	return all, err
}

func contains(all []*aee.Quorum, q *aee.Quorum) bool {
	return slices.ContainsFunc(all, func(other *aee.Quorum) bool { return other.ID() == q.ID() })
}

func nextStep(roster *ceremony.Roster) string {
	switch {
	case roster.Reshare != nil:
		return fmt.Sprintf("Once the new trustees are running and have passed a drill, the old ones destroy every copy of share-%.8s.key.", roster.Reshare)
	case roster.Split != nil:
		return "Once the trustees have passed a drill, and the cases that are open are finished, destroy every copy of the opener key."
	}
	return "The key has no group yet: give the file to `aee group create` or `aee group succeed` as --quorum."
}
