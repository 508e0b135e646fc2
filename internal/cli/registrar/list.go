package registrar

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/input/text"
)

// idPart is the end of an ID as a person types it, which may begin with any character of one.
type idPart string

func (p *idPart) UnmarshalText(typed []byte) error {
	*p = idPart(text.UpperASCII(strings.TrimSpace(string(typed))))
	if strings.Trim(string(*p), "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-") != "" {
		return fmt.Errorf(`no ID ends with %s, since IDs have only A-Z, 0-9, ".", "_" and "-"`, text.Quote(string(typed)))
	}
	return nil
}

func (p idPart) String() string { return string(p) }

type listCommand struct {
	State         []string    `enum:"any,approved,enrolled,revoked" placeholder:"STATE" help:"Only vehicles that are approved (and yet to join), enrolled or revoked."`
	Prefix        []vehicleID `placeholder:"TEXT" help:"Only IDs that begin with this."`
	Suffix        []idPart    `placeholder:"TEXT" help:"Only IDs that end with this."`
	Manufacturer  []string    `sep:"none" placeholder:"NAME" help:"Only vehicles whose unit this manufacturer vouched for, or that await one of its units."`
	ApprovedSince cli.Moment  `placeholder:"TIME" help:"Only vehicles approved from this date (UTC) or RFC 3339 time on."`
	ApprovedUntil cli.Moment  `placeholder:"TIME" help:"Only vehicles approved before this date or time."`
	RevokedSince  cli.Moment  `placeholder:"TIME" help:"Only vehicles that were revoked from this date or time on, and still are."`
	RevokedUntil  cli.Moment  `placeholder:"TIME" help:"Only vehicles that were revoked before this date or time, and still are."`
	Limit         uint32      `placeholder:"N" help:"Stop after this many, and say how to go on."`
	PageToken     string      `placeholder:"TOKEN" help:"Go on from where --limit stopped."`

	cli.Export
	issuerFlags
}

func (*listCommand) Help() string {
	return "A vehicle must pass every filter. One that is given several times matches any of its values."
}

func (c *listCommand) Run(ctx context.Context, con *cli.Console) error {
	req := &aeev1.SearchVehiclesRequest{
		IdPrefixes: spell(c.Prefix), IdSuffixes: spell(c.Suffix), Manufacturers: c.Manufacturer,
		ApproveStartTime: timestamp(c.ApprovedSince.Time), ApproveEndTime: timestamp(c.ApprovedUntil.Time),
		RevokeStartTime: timestamp(c.RevokedSince.Time), RevokeEndTime: timestamp(c.RevokedUntil.Time),
	}
	if !slices.Contains(c.State, "any") {
		for _, state := range c.State {
			req.States = append(req.States, aeev1.VehicleState(aeev1.VehicleState_value["VEHICLE_STATE_"+strings.ToUpper(state)]))
		}
	}
	return c.connect(func(conn grpc.ClientConnInterface) error {
		var rest string
		err := cli.Write(con.Out, c.Export, vehicleColumns, limited(c.Limit, func(size uint32) ([]*aeev1.Vehicle, bool, error) {
			req.PageToken, req.PageSize = cmp.Or(rest, c.PageToken), size
			page, err := bulk.Search(ctx, conn, req)
			rest = page.GetNextPageToken()
			return page.GetVehicles(), rest != "", err
		}))
		if err == nil && rest != "" {
			fmt.Fprintf(con.Err, "For more, add --page-token %s\n", rest)
		}
		return err
	})
}

// limited yields the rows of page after page, up to a limit unless that is 0.
func limited[T any](limit uint32, next func(size uint32) (rows []T, more bool, err error)) iter.Seq2[T, error] {
	const pageSize = 2000
	left := limit
	return cli.Pages(func(string) ([]T, string, error) {
		rows, more, err := next(min(cmp.Or(left, pageSize), pageSize))
		if limit > 0 {
			left -= uint32(len(rows))
			more = more && left > 0
		}
		if !more {
			return rows, "", err
		}
		return rows, "more", err
	})
}
