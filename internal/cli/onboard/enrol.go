package onboard

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/enrolment/relay"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

// Device is the flags of a command that asks for credentials.
type Device struct {
	Store
	cli.Identity
	NewKey bool `help:"Offer a new member key. A registrar must allow that with 'aee vehicle replace-key'."`
	cli.Confirmation
}

// Online adds the issuer's address.
type Online struct {
	Issuer string `env:"AEE_ISSUER" placeholder:"ADDR" group:"Settings" help:"The issuer's host and port."`
	Device
}

type opener func(now func() time.Time) (*obu.Unit, error)

// with runs do on the open unit.
func (f Device) with(ctx context.Context, con *cli.Console, open opener, do func(*obu.Unit, enrol.Device) error) error {
	id, err := f.device()
	if err != nil {
		return err
	}
	if f.NewKey {
		if err := f.Confirm(ctx, con, "With a new member key, this unit gets no more credentials until a registrar allows it. Go on?"); err != nil {
			return err
		}
	}
	unit, err := open(nil)
	if err != nil {
		return err
	}
	defer unit.Close()
	for _, warning := range unit.Trust().Directory().Warnings() {
		fmt.Fprintln(con.Err, "warning:", text.Printable(warning.Error()))
	}
	if f.NewKey {
		if err := unit.ReplaceKey(); err != nil {
			return err
		}
	}
	return do(unit, id)
}

// device reads the identity in any form, where the SDK itself neither prompts nor opens age files.
func (f Device) device() (enrol.Device, error) {
	pair, err := f.KeyPair()
	if err != nil {
		return enrol.Device{}, err
	}
	chain, err := device.ParseChain(pair.Certificate)
	if err == nil {
		_, err = device.VehicleID(chain[0])
	}
	if err != nil {
		return enrol.Device{}, cli.Usagef("%s: %w", f.Cert, err)
	}
	key, _ := pair.PrivateKey.(crypto.Signer)
	return enrol.Device{Key: key, Chain: chain}, nil
}

func (f Online) renew(ctx context.Context, con *cli.Console, open opener, keep bool) error {
	if f.Issuer == "" {
		return cli.Missing("issuer", "AEE_ISSUER")
	}
	if err := mtls.CheckAddress(f.Issuer); err != nil {
		return cli.Usagef("%w", err)
	}
	return f.with(ctx, con, open, func(unit *obu.Unit, device enrol.Device) error {
		client, err := enrol.NewClient(unit, enrol.Config{Issuer: f.Issuer, Device: device})
		if err != nil {
			return cli.Usagef("%w", err)
		}
		if !keep {
			if err := client.Renew(ctx); err != nil {
				return err
			}
			return summarise(con.Out, unit)
		}
		err = client.Run(ctx, func(a enrol.Attempt) {
			if a.Err != nil {
				fmt.Fprintln(con.Err, text.Printable(a.Err.Error()))
			} else if summarise(con.Out, unit) != nil {
				return
			}
			fmt.Fprintln(con.Err, "Next attempt at", cli.Time(a.Next))
		})
		if errors.Is(err, context.Canceled) {
			return nil
		}
		return err
	})
}

type join struct{ Online }

func (c *join) Run(ctx context.Context, con *cli.Console) error {
	return c.renew(ctx, con, c.create, false)
}

type renew struct {
	Online
	Loop bool `help:"Keep renewing, when it is due, until interrupted."`
}

func (c *renew) Run(ctx context.Context, con *cli.Console) error {
	return c.renew(ctx, con, c.open, c.Loop)
}

type request struct {
	Device
	Out string `required:"" once:"" placeholder:"FILE" help:"The request file to create."`
}

func (c *request) Run(ctx context.Context, con *cli.Console) error {
	return c.with(ctx, con, c.create, func(unit *obu.Unit, device enrol.Device) error {
		data, err := enrol.Request(unit, device)
		if err != nil {
			return err
		}
		if err := save(c.Out, data, 0o600); err != nil {
			return err
		}
		fmt.Fprintf(con.Err, "Wrote %s. A registrar has seven days to answer it with `aee vehicle relay`.\n", text.Printable(c.Out))
		return nil
	})
}

type importFile struct {
	Store
	Response string `arg:"" help:"The response file."`
}

func (c *importFile) Run(con *cli.Console) error {
	data, err := files.Read(c.Response, relay.MaxSize)
	if err != nil {
		return err
	}
	unit, err := c.open(nil)
	if err != nil {
		return err
	}
	defer unit.Close()
	if err := enrol.Import(unit, data); err != nil {
		return fmt.Errorf("%s: %w", c.Response, err)
	}
	return summarise(con.Out, unit)
}

func summarise(w io.Writer, unit *obu.Unit) (err error) {
	switch s := unit.Status(); {
	case !s.Until.IsZero():
		_, err = fmt.Fprintf(w, "%s can send until %s.\n", s.Vehicle, cli.Time(s.Until))
	case len(s.Credentials) > 0:
		_, err = fmt.Fprintf(w, "%s can send from %s; the unit's clock reads %s.\n", s.Vehicle, cli.Time(s.Credentials[0].Start), cli.Time(unit.Now()))
	default:
		_, err = fmt.Fprintf(w, "%s cannot send: it has no credential for %s or later.\n", s.Vehicle, cli.Time(unit.Now()))
	}
	return err
}
