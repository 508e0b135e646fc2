package registrar

import (
	"bytes"
	"cmp"
	"context"
	"fmt"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/relay"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee"
)

type relayCommand struct {
	Request string `arg:"" help:"The vehicle's request file, at most seven days old."`
	Out     string `required:"" once:"" placeholder:"FILE" help:"The response file to create."`
	Reason  string `placeholder:"TEXT" help:"Why, for the history."`

	issuerFlags
}

func (*relayCommand) Help() string {
	return "The response holds the vehicle's credentials: give it to that vehicle alone, and keep no copy."
}

func (c *relayCommand) Run(ctx context.Context, con *cli.Console) error {
	data, err := files.Read(c.Request, relay.MaxSize)
	if err != nil {
		return err
	}
	requests, err := relay.ParseRequests(data)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Request, err)
	}
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		var (
			responses []*aeev1.EnrolResponse
			refused   error
		)
		for _, req := range requests {
			resp, err := issuer.RelayEnrolment(ctx, &aeev1.RelayEnrolmentRequest{Enrolment: req, Reason: c.Reason})
			if err == nil {
				responses = append(responses, resp.GetEnrolment())
				continue
			}
			// Around a succession, one of the groups may well have nothing to give.
			if !fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS) && !fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_GROUP) {
				return err
			}
			if refused = cmp.Or(refused, err); len(requests) > 1 {
				fmt.Fprintf(con.Err, "warning: nothing for group %s: %s\n", short(req.GetGroupId()), text.Printable(err.Error()))
			}
		}
		if len(responses) == 0 {
			return refused
		}
		return c.write(con, responses)
	})
}

func (c *relayCommand) write(con *cli.Console, responses []*aeev1.EnrolResponse) error {
	data, err := relay.MarshalResponses(responses...)
	if err != nil {
		return err
	}
	if err := files.Create(c.Out, data, 0o600); err != nil {
		return fmt.Errorf("%w; relay the same request again with another --out", err)
	}
	dir, err := c.Load()
	if err != nil {
		return err
	}
	for _, resp := range responses {
		fmt.Fprintf(con.Out, "Issued %s to %s%s.\n", text.Count(len(resp.GetCredentials()), "credential"), resp.GetVehicleId(), validity(dir.Groups(), resp))
	}
	return nil
}

// validity says when a response's credentials hold, if its group is among those trusted.
func validity(groups *aee.Groups, resp *aeev1.EnrolResponse) string {
	issued := resp.GetCredentials()
	for _, g := range groups.All() {
		if id := g.ID(); bytes.Equal(id[:], resp.GetGroupId()) && len(issued) > 0 {
			if first, err := aee.ParseCredential(issued[0]); err == nil {
				last := first.Epoch() + aee.Epoch(len(issued)-1)
				return fmt.Sprintf(", good from %s until %s", cli.Time(g.EpochStart(first.Epoch())), cli.Time(g.EpochEnd(last)))
			}
		}
	}
	return ""
}
