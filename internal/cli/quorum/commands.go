// Package quorum holds the commands of the ceremony, in which trustees come to
// hold an opener key in shares, and of their drill.
package quorum

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
)

// Commands is this package's part of the aee tool.
type Commands struct {
	Quorum commands `cmd:"" help:"Hold the ceremony that shares an opener key among trustees."`
}

type commands struct {
	Join     joinCommand     `cmd:"" help:"Step 1, each trustee: make your keys, and your card."`
	Roster   rosterCommand   `cmd:"" help:"Step 2, the coordinator: list the cards in a roster."`
	Review   reviewCommand   `cmd:"" help:"Step 3, each trustee: check your card in the roster, and show the fingerprint to read aloud."`
	Deal     dealCommand     `cmd:"" help:"Step 4, each dealer: deal to the roster whose fingerprint everyone has confirmed."`
	Accept   acceptCommand   `cmd:"" help:"Step 5, each trustee: check the deals, store your share, and confirm."`
	Assemble assembleCommand `cmd:"" help:"Step 6, the coordinator: make quorums.pem from all the confirmations."`
	Drill    drillCommands   `cmd:"" help:"Have trustees prove that they still hold their shares, without opening anything."`
}

func (*commands) Help() string {
	return "The files that the steps print are public, and may travel by any channel. Any step can be run again after a crash."
}

// directory is the flag of a party's own directory.
type directory struct {
	Dir string `required:"" once:"" placeholder:"DIR" help:"Your own directory, for your keys and shares."`
}

func (d directory) open() ceremony.Directory { return ceremony.Directory{Path: d.Dir} }

// outbox is the flag of a step that writes a file to send.
type outbox struct {
	Out string `default:"." once:"" placeholder:"DIR" help:"Where to put the file to send."`
}

// send saves a file that a repeated step writes again, prints its path, and says who needs it.
func (o outbox) send(con *cli.Console, f *ceremony.File, to string) error {
	if err := os.MkdirAll(o.Out, 0o755); err != nil {
		return err
	}
	path := filepath.Join(o.Out, f.Name)
	if err := files.Replace(path, f.PEM(), 0o644); err != nil {
		return err
	}
	fmt.Fprintf(con.Err, "Send %s to %s.\n", text.Printable(path), to)
	_, err := fmt.Fprintln(con.Out, text.Printable(path))
	return err
}

// createOnce writes a new file, and takes one with the same content for its own.
func createOnce(path string, data []byte) error {
	err := files.Create(path, data, 0o644)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	if old, readErr := files.Read(path, int64(len(data))); readErr == nil && bytes.Equal(old, data) {
		return nil
	}
	return fmt.Errorf("%w with other content, and is never replaced: choose another --out", err)
}

// rosterFile is the first argument of every step after the second.
type rosterFile struct {
	Roster string `arg:"" help:"The roster."`
}

func (r rosterFile) read() (*ceremony.Roster, error) {
	found, err := ceremony.Read(ceremony.KindRoster, r.Roster)
	if err != nil {
		return nil, err
	}
	return ceremony.ParseRoster(found[0])
}
