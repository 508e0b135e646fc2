package setup

import (
	"fmt"
	"unicode/utf8"

	"github.com/aee-v2x/aee/internal/authz"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/devkit"
	"github.com/aee-v2x/aee/internal/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// maxPlace is the room for a place in an event's name.
const maxPlace = 243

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
}

func (c *devInit) Run(con *cli.Console) error {
	kit, err := devkit.Create(c.Dir, devkit.Options{Schedule: c.value(), Hosts: c.Hosts, Vehicles: c.Vehicles})
	if err != nil {
		return err
	}
	fmt.Fprintf(con.Err, `Made %s, for development only: it holds every authority's keys.

  trust/     the trust directory, for --trust
  issuer/    the issuer's key, certificate and staff roots
  opener/    the same for the opener, and its log key
  staff/     a registrar, an investigator, an approver and an auditor
  vehicles/  device certificates; more with "aee dev vehicle"
  roadside/  the roadside unit at %s
  ca/        the certificate authorities

`, text.Printable(c.Dir), devkit.Place)
	_, err = fmt.Fprintln(con.Out, "group", kit.Group.ID())
	return err
}

// kitFlag is the directory that further certificates go into.
type kitFlag struct {
	Dir string `default:"dev" placeholder:"DIR" help:"The directory that \"aee dev init\" made (${default})."`
}

// add makes one certificate and prints its files.
func (f kitFlag) add(con *cli.Console, certify func(*devkit.Kit) (string, error)) error {
	kit, err := devkit.Open(f.Dir)
	if err != nil {
		return err
	}
	prefix, err := certify(kit)
	if err != nil {
		return err
	}
	return printPair(con, prefix)
}

func printPair(con *cli.Console, prefix string) error {
	_, err := fmt.Fprintf(con.Out, "%s.pem %[1]s.key\n", text.Printable(prefix))
	return err
}

type devVehicle struct {
	kitFlag
	Vehicles []aee.VehicleID `arg:"" name:"id" help:"The vehicles."`
}

func (c *devVehicle) Run(con *cli.Console) error {
	kit, err := devkit.Open(c.Dir)
	if err != nil {
		return err
	}
	for _, vehicle := range c.Vehicles {
		prefix, err := kit.AddVehicle(vehicle)
		if err == nil {
			err = printPair(con, prefix)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type devStaff struct {
	kitFlag
	Role string `arg:"" enum:"registrar,investigator,approver,auditor" help:"registrar, investigator, approver or auditor."`
	Name string `arg:"" help:"The person's name."`
}

func (c *devStaff) Run(con *cli.Console) error {
	if err := authz.CheckName(c.Name); err != nil {
		return cli.Usagef("%s: %w", text.Quote(c.Name), err)
	}
	return c.add(con, func(kit *devkit.Kit) (string, error) { return kit.AddStaff(c.Role, c.Name) })
}

type devRoadside struct {
	kitFlag
	Place string `arg:"" help:"The place for which it may announce events."`
}

func (c *devRoadside) Run(con *cli.Console) error {
	if c.Place == "" || len(c.Place) > maxPlace || !utf8.ValidString(c.Place) {
		return cli.Usagef("a place is 1 to %d bytes of UTF-8", maxPlace)
	}
	return c.add(con, func(kit *devkit.Kit) (string, error) { return kit.AddRoadside(c.Place) })
}
