package trial

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/console"
	pages "github.com/aee-v2x/aee/internal/console"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/trial/demo"
	"github.com/aee-v2x/aee/internal/trial/traffic"
)

type demoCommand struct {
	Dir      string `placeholder:"DIR" help:"Keep the trust directory, the roadside's pcap, the offender's capture, the evidence and its report here."`
	Traffic  string `once:"" placeholder:"FILE" help:"Replay this recording (time_ms,station,payload), one vehicle per station: up to 1,500 stations, 500,000 messages, 64 MiB of payloads and a week."`
	Quorum   bool   `help:"Let three trustees hold the opener's key: the ceremony, one trustee offline, an opener that tries alone, and the lawful case."`
	Database string `placeholder:"POSTGRES_URL" help:"Use this Postgres instead of SQLite. The demo works in new schemas, and leaves them. A password belongs in PGPASSWORD or PGPASSFILE."`
	Console  bool   `help:"Leave the services running with a junction and a waiting case, and show every role's pages in a browser."`
	console.Browser
}

func (c *demoCommand) Run(ctx context.Context, con *cli.Console) (err error) {
	if c.Database != "" && !strings.HasPrefix(c.Database, "postgres") {
		return cli.Usagef("--database takes a URL such as postgres://user@localhost/db; leave it out to use SQLite")
	}
	options := demo.Options{Dir: c.Dir, Database: c.Database, Quorum: c.Quorum}
	if c.Console {
		options.Console = func(ctx context.Context, config pages.Config) error { return c.Show(ctx, con, config) }
	} else if c.Browser != (console.Browser{}) {
		return cli.Usagef("--no-browser and --port go with --console")
	}
	if c.Traffic != "" {
		if options.Traffic, err = traffic.Load(c.Traffic); err != nil {
			return err
		}
	}
	if err := demo.Run(ctx, con.Out, options); err != nil || c.Console {
		return err
	}
	fmt.Fprint(con.Out, "\nEvery step gave the right result. ")
	if c.Dir != "" {
		fmt.Fprintf(con.Out, "The court's report is %s. ", text.Printable(filepath.Join(c.Dir, "report.html")))
	}
	fmt.Fprintln(con.Out, "Try next:")
	for _, command := range c.next() {
		fmt.Fprintln(con.Out, "  ", program(), text.Printable(command))
	}
	return nil
}

func (c *demoCommand) next() []string {
	if c.Dir == "" {
		next := []string{
			"demo --console     # see a junction, a case and a verdict in a browser",
			"demo --dir demo    # keep the recording, the evidence and its report",
		}
		if !c.Quorum {
			next = append(next, "demo --quorum      # let trustees hold the opener's key")
		}
		return append(next, "bench              # time each operation against ECDSA")
	}
	in := func(name string) string {
		path := filepath.Join(c.Dir, name)
		if strings.Contains(path, " ") {
			return `"` + path + `"`
		}
		return path
	}
	return []string{
		fmt.Sprintf("judge --trust %s %s", in("trust"), in("evidence.json")),
		fmt.Sprintf("tracks --trust %s %s --senders", in("trust"), in("roadside.pcap")),
	}
}

// program is how the user would start this tool again.
func program() string {
	if strings.Contains(os.Args[0], "go-build") {
		return "go run ./cmd/aee"
	}
	return "aee"
}
