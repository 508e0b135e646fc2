package setup

import (
	"cmp"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/inspect"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
	"github.com/aee-v2x/aee/pkg/aee"
)

// epochsInReach is how many epochs an issuer hands out by default: the present one and three more.
const epochsInReach = 4

type groupCommands struct {
	Create  groupCreate  `cmd:"" help:"Assemble the first group."`
	Succeed groupSucceed `cmd:"" help:"Add a successor, with new keys, to a file of groups."`
}

// groupFlags is the flags from which any group is made.
type groupFlags struct {
	IssuerPub string `required:"" once:"" placeholder:"FILE" help:"The issuer's public key."`
	OpenerPub string `required:"" once:"" xor:"opener" placeholder:"FILE" help:"The opener's public key."`
	Quorum    string `required:"" once:"" xor:"opener" placeholder:"FILE" help:"In its place, a quorums.pem, whose last quorum holds the opener's key."`
	Out       string `required:"" once:"" placeholder:"FILE" help:"The file to make: group.pem of the trust directory."`
}

// openerKey shows a quorum, whose ID whoever pins its group must compare.
func (a groupFlags) openerKey(con *cli.Console) (*aee.OpenerPublicKey, error) {
	if a.Quorum == "" {
		return keyfile.Load[*aee.OpenerPublicKey](a.OpenerPub)
	}
	quorums, err := ceremony.ReadQuorums(a.Quorum)
	if err != nil {
		return nil, err
	}
	last := quorums[len(quorums)-1]
	fmt.Fprintln(con.Err, "Compare this quorum's fingerprint with its trustees', and put its file in the trust directory as quorums.pem.")
	return last.OpenerKey(), inspect.Print(con.Err, inspect.Quorum(last))
}

func (a groupFlags) group(con *cli.Console, schedule aee.Schedule) (*aee.Group, error) {
	issuer, err := keyfile.Load[*aee.IssuerPublicKey](a.IssuerPub)
	if err != nil {
		return nil, err
	}
	opener, err := a.openerKey(con)
	if err != nil {
		return nil, err
	}
	group, err := aee.NewGroup(schedule, issuer, opener)
	if err != nil {
		return nil, cli.Usagef("%w", err)
	}
	return group, nil
}

// write saves the groups and describes the last.
func (a groupFlags) write(con *cli.Console, groups ...*aee.Group) error {
	var data []byte
	for _, group := range groups {
		data = append(data, aee.MarshalPEM(group)...)
	}
	if err := files.Create(a.Out, data, 0o644); err != nil {
		return err
	}
	fmt.Fprintln(con.Err, "Each authority should check its own key's fingerprint here, and both should compare the group's.")
	return inspect.Print(con.Out, inspect.Group(groups[len(groups)-1]))
}

type groupCreate struct {
	groupFlags
	schedule
}

func (c *groupCreate) Run(con *cli.Console) error {
	group, err := c.group(con, c.value())
	if err != nil {
		return err
	}
	return c.write(con, group)
}

type groupSucceed struct {
	Groups string `arg:"" help:"The present group.pem, which is left as it is."`
	groupFlags
	Start cli.Moment `placeholder:"TIME" help:"When it takes over: a future epoch boundary of the last group. By default the fourth from now, the first for which no vehicle has a credential."`
	Epoch cli.Span   `placeholder:"DURATION" help:"The length of an epoch, if it is to change."`
	Slot  cli.Span   `placeholder:"DURATION" help:"How long a vehicle keeps one token, if it is to change."`
}

func (c *groupSucceed) Run(con *cli.Console) error {
	groups, err := keyfile.Groups(c.Groups)
	if err != nil {
		return err
	}
	all := groups.All()
	last := all[len(all)-1]
	now := time.Now()
	start, err := c.start(last, now)
	if err != nil {
		return err
	}
	successor, err := c.group(con, aee.Schedule{
		Start: start,
		Epoch: cmp.Or(time.Duration(c.Epoch), last.Schedule().Epoch),
		Slot:  cmp.Or(time.Duration(c.Slot), last.Schedule().Slot),
	})
	if err != nil {
		return err
	}
	all = append(all, successor)
	if _, err := aee.NewGroups(all...); err != nil {
		return err
	}
	if successor.IssuerKey().Equal(last.IssuerKey()) {
		fmt.Fprintln(con.Err, "Warning: the issuer's key is the same as before.")
	}
	if successor.OpenerKey().Equal(last.OpenerKey()) {
		fmt.Fprintln(con.Err, "Warning: the opener's key is the same as before.")
	}
	if epoch, err := last.EpochAt(now); err == nil && start.Before(last.EpochStart(epoch+epochsInReach)) {
		fmt.Fprintf(con.Err, "Warning: vehicles may hold credentials until %s. Each that has not renewed with this file by %s falls silent then.\n",
			cli.Time(last.EpochStart(epoch+epochsInReach)), cli.Time(start))
	}
	return c.write(con, all...)
}

// start refuses the past, since what was signed from then on would no longer be judged.
func (c *groupSucceed) start(last *aee.Group, now time.Time) (time.Time, error) {
	earliest := last.Schedule().Start
	if now.After(earliest) {
		earliest = now
	}
	if c.Start.IsZero() {
		epoch, err := last.EpochAt(earliest)
		return last.EpochStart(epoch + epochsInReach), err
	}
	if !c.Start.After(earliest) {
		return time.Time{}, cli.Usagef("--start must be after %s: a successor cannot take over in the past, or before its predecessor has begun", cli.Time(earliest))
	}
	epoch, err := last.EpochAt(c.Start.Time)
	if err == nil && !last.EpochStart(epoch).Equal(c.Start.Time) {
		err = cli.Usagef("--start is not an epoch boundary of the last group; the next one is %s", cli.Time(last.EpochEnd(epoch)))
	}
	return c.Start.Time, err
}
