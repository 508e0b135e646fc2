package quorum

import (
	"fmt"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/inspect"
	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
	"github.com/aee-v2x/aee/pkg/aee"
)

type joinCommand struct {
	Name string `arg:"" help:"Your name as DOMAIN/NAME, for the certificate spiffe://DOMAIN/trustee/NAME."`
	directory
	outbox
	secret.Encryption
}

func (c *joinCommand) Run(con *cli.Console) error {
	if err := sharing.CheckName(c.Name); err != nil {
		return cli.Usagef("%s: %w", text.Quote(c.Name), err)
	}
	card, err := ceremony.Directory{Path: c.Dir, Encryption: &c.Encryption}.Join(c.Name)
	if err != nil {
		return err
	}
	fmt.Fprintf(con.Err, "Your keys are in %s. Keep it secret, and back up trustee.key, but not ceremony.key.\n", text.Printable(c.Dir))
	return c.send(con, card, "the coordinator, who sends back the roster for `aee quorum review`")
}

type reviewCommand struct {
	rosterFile
	directory
}

func (c *reviewCommand) Run(con *cli.Console) error {
	roster, err := c.read()
	if err != nil {
		return err
	}
	me, err := c.open().Review(roster)
	if err != nil {
		return err
	}
	if err := inspect.Print(con.Out, inspect.Roster(roster)); err != nil {
		return err
	}
	fmt.Fprintf(con.Err, "\nThe roster has your keys, as trustee %d, %s.\n"+
		"If the rest is as agreed, read its fingerprint aloud to every dealer, by another channel than the file came by.\n", me.Index, me.Name)
	return nil
}

type dealCommand struct {
	rosterFile
	Fingerprint *ceremony.Fingerprint `once:"" placeholder:"DIGITS" help:"The roster's fingerprint, as every trustee has read it to you."`
	OpenerKey   string                `once:"" placeholder:"FILE" help:"The key that the roster splits, if you are its holder."`
	directory
	outbox
}

func (*dealCommand) Help() string {
	return "A deal hands a secret to whoever the roster lists. Without --fingerprint, the command shows the roster and deals nothing."
}

func (c *dealCommand) Run(con *cli.Console) error {
	roster, err := c.read()
	if err != nil {
		return err
	}
	if err := inspect.Print(con.Err, inspect.Roster(roster)); err != nil {
		return err
	}
	fmt.Fprintln(con.Err)
	switch {
	case c.Fingerprint == nil:
		return cli.Usagef("nothing was dealt. Dealing hands a secret to these trustees: hear each of them read the fingerprint " +
			"that `aee quorum review` shows them, and give what you heard as --fingerprint")
	case *c.Fingerprint != roster.Fingerprint():
		return fmt.Errorf("nothing was dealt: %s is not the roster with the fingerprint %s. Check the digits; if they are right, tell the others", c.Roster, c.Fingerprint)
	}
	deal, err := c.deal(roster)
	if err != nil {
		return err
	}
	return c.send(con, deal, "every trustee of the roster, for `aee quorum accept`")
}

func (c *dealCommand) deal(roster *ceremony.Roster) (*ceremony.File, error) {
	if c.OpenerKey == "" {
		return c.open().Deal(roster)
	}
	key, err := secret.Load(c.OpenerKey, aee.ParsePEM[*aee.OpenerKey])
	if err != nil {
		return nil, err
	}
	return c.open().Split(roster, key)
}

type acceptCommand struct {
	rosterFile
	Deals []string `arg:"" optional:"" name:"deal" help:"One deal from each dealer, yours included."`
	directory
	outbox
	secret.Encryption
}

func (c *acceptCommand) Run(con *cli.Console) error {
	roster, err := c.read()
	if err != nil {
		return err
	}
	deals, err := ceremony.Read(ceremony.KindDeal, c.Deals...)
	if err != nil {
		return err
	}
	dir := ceremony.Directory{Path: c.Dir, Encryption: &c.Encryption}
	confirmation, quorum, err := dir.Accept(roster, deals)
	if err != nil {
		return err
	}
	fmt.Fprintf(con.Err, "Your share is %s. Back it up with trustee.key, and keep both secret. The ceremony key is destroyed.\n"+
		"Read the quorum's fingerprint aloud to whoever makes its group, or puts it into a trust directory:\n  %s\n", text.Printable(dir.SharePath(quorum)), ceremony.Fingerprint(quorum.ID()))
	return c.send(con, confirmation, "the coordinator, for `aee quorum assemble`")
}
