package setup

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/mtls"
)

type profileCommands struct {
	Save   profileSave   `cmd:"" help:"Save settings under a name, in place of any saved before."`
	List   profileList   `cmd:"" help:"List the profiles."`
	Delete profileDelete `cmd:"" help:"Delete a profile, but not the files that it names."`
}

// profileSave's flags have no variables: a profile holds only what was typed.
type profileSave struct {
	Name   string `arg:"" default:"default" help:"The profile's name. \"default\" applies when none is named."`
	Trust  string `placeholder:"DIR" help:"The trust directory."`
	Issuer string `placeholder:"ADDR" help:"The issuer's host and port."`
	Opener string `placeholder:"ADDR" help:"The opener's host and port."`
	Cert   string `placeholder:"FILE" help:"Your certificate with its intermediates: PEM, DER, or PKCS#12 with its key."`
	Key    string `placeholder:"FILE" help:"The certificate's private key, unless --cert holds it. Only its path is saved."`
	cli.Confirmation
}

func (c *profileSave) Run(ctx context.Context, con *cli.Console) error {
	profile := cli.Profile{Trust: c.Trust, Issuer: c.Issuer, Opener: c.Opener, Cert: c.Cert, Key: c.Key}
	if err := tryOut(profile); err != nil {
		return err
	}
	for _, path := range []*string{&profile.Trust, &profile.Cert, &profile.Key} {
		if *path == "" {
			continue
		}
		absolute, err := filepath.Abs(*path)
		if err != nil {
			return err
		}
		*path = absolute
	}
	last, _ := cli.LoadProfile(c.Name) // saving again is the remedy for one that cannot be read
	lost := strings.Join(last.Beyond(profile), ", ")
	if lost != "" {
		if err := c.Confirm(ctx, con, "The profile %s would lose %s. Replace it?", c.Name, lost); err != nil {
			return err
		}
	}
	path, err := profile.Save(c.Name)
	if err != nil {
		return err
	}
	fmt.Fprintf(con.Err, "Saved %s.\n", text.Printable(path))
	if lost != "" {
		fmt.Fprintf(con.Err, "It replaces a profile that also had %s.\n", text.Printable(lost))
	}
	return nil
}

// tryOut finds now what would otherwise fail at every later command.
func tryOut(p cli.Profile) error {
	if p == (cli.Profile{}) {
		return cli.Usagef("nothing to save: give --trust, --issuer, --opener, or --cert and --key")
	}
	for _, address := range []string{p.Issuer, p.Opener} {
		if err := mtls.CheckAddress(address); address != "" && err != nil {
			return cli.Usagef("%w", err)
		}
	}
	if p.Trust != "" {
		if _, err := (cli.Trust{Trust: p.Trust}).Load(); err != nil {
			return err
		}
	}
	if p.Cert == "" && p.Key == "" {
		return nil
	}
	if p.Cert == "" {
		return cli.Usagef("--key is saved only with its --cert")
	}
	_, err := secret.KeyPair(p.Cert, p.Key)
	if errors.Is(err, keyfile.ErrNoKey) {
		return cli.Usagef("%w: give --key", err)
	}
	return err
}

type profileList struct{ cli.Output }

type namedProfile struct {
	Name string `json:"name"`
	cli.Profile
}

var profileColumns = []cli.Column[namedProfile]{
	{Name: "name", Value: func(p namedProfile) string { return p.Name }},
	{Name: "issuer", Value: func(p namedProfile) string { return p.Issuer }},
	{Name: "opener", Value: func(p namedProfile) string { return p.Opener }},
	{Name: "trust", Value: func(p namedProfile) string { return p.Trust }},
	{Name: "cert", Value: func(p namedProfile) string { return p.Cert }},
	{Name: "key", Value: func(p namedProfile) string { return p.Key }},
}

func (c *profileList) Run(con *cli.Console) error {
	names, err := cli.ProfileNames()
	if err != nil {
		return err
	}
	profiles := make([]namedProfile, len(names))
	for i, name := range names {
		profiles[i].Name = name
		if profiles[i].Profile, err = cli.LoadProfile(name); err != nil {
			return err
		}
	}
	return cli.Print(con.Out, c.Format, profileColumns, cli.Rows(profiles))
}

type profileDelete struct {
	Name string `arg:"" help:"The profile's name."`
	cli.Confirmation
}

func (c *profileDelete) Run(ctx context.Context, con *cli.Console) error {
	path, err := cli.ProfilePath(c.Name)
	if err != nil {
		return err
	}
	if _, err := os.Lstat(path); err != nil {
		_, err = cli.LoadProfile(c.Name) // which says how to find the name
		return err
	}
	if err := c.Confirm(ctx, con, "Delete the profile %s?", c.Name); err != nil {
		return err
	}
	return os.Remove(path)
}
