package setup

import (
	"fmt"
	"unicode/utf8"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

type devCommands struct {
	Init     devInit     `cmd:"" help:"Make all the keys and certificates of a trial, and its trust directory."`
	Vehicle  devVehicle  `cmd:"" help:"Make device certificates."`
	Staff    devStaff    `cmd:"" help:"Make a staff certificate."`
	Roadside devRoadside `cmd:"" help:"Make a roadside unit's certificate."`
}

type devInit struct {
	Dir string `arg:"" help:"The directory to make."`
	schedule
	Hosts    []string        `name:"host" placeholder:"NAME" help:"Further names or addresses for the services' certificates."`
	Vehicles []aee.VehicleID `name:"vehicle" default:"UNIT-1,UNIT-2,UNIT-3" placeholder:"ID" help:"Vehicles to certify (${default})."`
	Quorum   bool            `help:"Have three trustees hold the opener's key, so that any two open a signature."`
}

func (c *devInit) Run(con *cli.Console) error {
	kit, err := devpki.Create(c.Dir, devpki.Options{Schedule: c.value(), Hosts: c.Hosts, Vehicles: c.Vehicles, Quorum: c.Quorum})
	if err != nil {
		return err
	}
	fmt.Fprintf(con.Err, `Made %s, for development only: it holds every authority's keys.

  trust/     the trust directory, for --trust
  issuer/    the issuer's key, certificate and staff roots
  opener/    the same for the opener, and its log key
  staff/     a registrar, a clerk, an investigator, an approver and an auditor
  vehicles/  device certificates; more with "aee dev vehicle"
  roadside/  the roadside unit at %s
  ca/        the certificate authorities
`, text.Printable(c.Dir), devpki.Place)
	if c.Quorum {
		fmt.Fprintln(con.Err, "  trustees/  each trustee's key, share and certificate; the opener has only its log key")
	}
	fmt.Fprintln(con.Err)
	_, err = fmt.Fprintln(con.Out, "group", kit.Group.ID())
	return err
}

// kitFlag is the directory that further certificates go into.
type kitFlag struct {
	Dir devpki.Dir `default:"dev" placeholder:"DIR" help:"The directory that \"aee dev init\" made (${default})."`
}

// printPair prints the files of a new certificate, unless making it failed with err.
func printPair(con *cli.Console, prefix string, err error) error {
	if err == nil {
		_, err = fmt.Fprintf(con.Out, "%s.pem %[1]s.key\n", text.Printable(prefix))
	}
	return err
}

type devVehicle struct {
	kitFlag
	Vehicles []aee.VehicleID `arg:"" name:"id" help:"The vehicles."`
}

func (c *devVehicle) Run(con *cli.Console) error {
	for _, vehicle := range c.Vehicles {
		prefix, err := c.Dir.AddVehicle(vehicle)
		if err := printPair(con, prefix, err); err != nil {
			return err
		}
	}
	return nil
}

type devStaff struct {
	kitFlag
	Role string `arg:"" enum:"registrar,clerk,investigator,approver,auditor,trustee" help:"One of ${enum}."`
	Name string `arg:"" help:"The person's name."`
}

func (c *devStaff) Run(con *cli.Console) error {
	if err := authz.CheckName(c.Name); err != nil {
		return cli.Usagef("%s: %w", text.Quote(c.Name), err)
	}
	prefix, err := c.Dir.AddStaff(c.Role, c.Name)
	return printPair(con, prefix, err)
}

type devRoadside struct {
	kitFlag
	Place string `arg:"" help:"The place for which it may announce events."`
}

func (c *devRoadside) Run(con *cli.Console) error {
	if c.Place == "" || len(c.Place) > air.MaxPlace || !utf8.ValidString(c.Place) {
		return cli.Usagef("a place is 1 to %d bytes of UTF-8", air.MaxPlace)
	}
	prefix, err := c.Dir.AddRoadside(c.Place)
	return printPair(con, prefix, err)
}
