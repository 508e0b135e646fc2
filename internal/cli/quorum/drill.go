package quorum

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
	"github.com/aee-v2x/aee/pkg/aee"
)

type drillCommands struct {
	Start  drillStart  `cmd:"" help:"Make a fresh challenge for a quorum's trustees."`
	Answer drillAnswer `cmd:"" help:"Prove that you hold your share."`
	Check  drillCheck  `cmd:"" help:"Check the answers. It exits with 0 only if every trustee holds a share."`
}

// choice is the flag that picks one quorum of a file.
type choice struct {
	ID string `name:"id" once:"" placeholder:"HEX" help:"The start of the quorum's fingerprint, if it is not the file's last."`
}

func (c choice) pick(con *cli.Console, path string) (*aee.Quorum, error) {
	all, err := ceremony.ReadQuorums(path)
	if err != nil {
		return nil, err
	}
	if c.ID == "" {
		if len(all) > 1 {
			fmt.Fprintf(con.Err, "Taking the last of the %d quorums in %s; --id picks another.\n", len(all), text.Printable(path))
		}
		return all[len(all)-1], nil
	}
	start := strings.ToLower(strings.ReplaceAll(c.ID, " ", ""))
	all = slices.DeleteFunc(all, func(q *aee.Quorum) bool { return !strings.HasPrefix(q.String(), start) })
	if len(all) != 1 {
		return nil, cli.Usagef("%d quorums start with %s; `aee inspect %s` lists them", len(all), text.Quote(c.ID), path)
	}
	return all[0], nil
}

type drillStart struct {
	Quorums string `arg:"" help:"The trust directory's quorums.pem."`
	choice
	Out string `default:"challenge.pem" once:"" placeholder:"FILE" help:"The file to make (${default})."`
}

func (c *drillStart) Run(con *cli.Console) error {
	quorum, err := c.pick(con, c.Quorums)
	if err != nil {
		return err
	}
	if err := files.Create(c.Out, ceremony.NewDrill(quorum, time.Now()).File().PEM(), 0o644); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w: go on with that challenge, or choose another --out for a new drill", err)
	} else if err != nil {
		return err
	}
	fmt.Fprintf(con.Err, "Keep %s, and send it to the %d trustees of quorum %.8s, for `aee quorum drill answer`.\n", text.Printable(c.Out), len(quorum.Trustees()), quorum)
	return nil
}

type challengeFile struct {
	Challenge string `arg:"" help:"The drill's challenge."`
}

func (c challengeFile) read() (*ceremony.Drill, error) {
	found, err := ceremony.Read(ceremony.KindDrill, c.Challenge)
	if err != nil {
		return nil, err
	}
	return ceremony.ParseDrill(found[0])
}

type drillAnswer struct {
	challengeFile
	directory
	outbox
}

func (c *drillAnswer) Run(con *cli.Console) error {
	drill, err := c.read()
	if err != nil {
		return err
	}
	answer, err := c.open().Answer(drill)
	if err != nil {
		return err
	}
	return c.send(con, answer, "whoever sent the challenge, for `aee quorum drill check`")
}

type drillCheck struct {
	challengeFile
	Answers []string `arg:"" optional:"" name:"answer" help:"The trustees' answers."`
}

func (c *drillCheck) Run(con *cli.Console) error {
	drill, err := c.read()
	if err != nil {
		return err
	}
	answers, err := ceremony.Read(ceremony.KindAnswer, c.Answers...)
	if err != nil {
		return err
	}
	proved, faults := drill.Check(answers)
	for _, trustee := range proved {
		fmt.Fprintln(con.Out, trustee.Name, "holds its share")
	}
	fmt.Fprintf(con.Err, "%d of the %d trustees of quorum %.8s have proved their shares since %s. An opening takes %d.\n",
		len(proved), len(drill.Quorum.Trustees()), drill.Quorum, cli.Time(drill.Time), drill.Quorum.Threshold())
	return faults
}
