package registrar

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

type revokeCommand struct {
	changeFlags

	Evidence []string `sep:"none" placeholder:"FILE" help:"Have the issuer judge this evidence, and revoke the vehicle that it names."`
}

func (*revokeCommand) Help() string {
	return "A list is checked whole first. Vehicles that are revoked stay as they are, so an interrupted list can be run again."
}

func (c *revokeCommand) Run(ctx context.Context, con *cli.Console) error {
	switch c.Evidence = nonEmpty(c.Evidence); {
	case c.given() == (len(c.Evidence) > 0):
		return cli.Usagef("give either a vehicle's ID, --file or --evidence")
	case c.given():
		return c.change(ctx, con, revoking, nil, func(issuer aeev1.RegistrarServiceClient, id string) (actionResponse, error) {
			return issuer.RevokeVehicle(ctx, &aeev1.RevokeVehicleRequest{RequestId: rand.Text(), VehicleId: id, Reason: c.Reason})
		})
	case c.DryRun:
		return cli.Usagef("--evidence has no dry run; `aee judge` says which vehicle a file names")
	}
	return c.call(func(issuer aeev1.RegistrarServiceClient) (failed error) {
		var done []*aeev1.VehicleAction
		for _, path := range c.Evidence {
			a, err := c.sendEvidence(ctx, issuer, path)
			switch {
			case err == nil:
				done = append(done, a)
			case len(c.Evidence) == 1:
				return err
			default: // which is no reason to leave the other vehicles on the road
				failed = errors.Join(failed, fmt.Errorf("%s: %w", path, err))
			}
		}
		return errors.Join(c.printActions(con.Out, done, len(c.Evidence) > 1), failed)
	})
}

func (c *revokeCommand) sendEvidence(ctx context.Context, issuer aeev1.RegistrarServiceClient, path string) (*aeev1.VehicleAction, error) {
	const pieceSize = 512 << 10
	requestID := rand.Text()
	file, err := files.Read(path, evidence.MaxSize)
	if err != nil {
		return nil, err
	}
	// Only a unary call's error explains a refused connection, and waits when asked to.
	if _, err := issuer.ListHolds(ctx, &aeev1.ListHoldsRequest{PageSize: 1}); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, streamTimeout)
	defer cancel()
	stream, err := issuer.RevokeByEvidence(ctx)
	if err != nil {
		return nil, fault.From(err)
	}
	for piece := range slices.Chunk(file, pieceSize) {
		err := stream.Send(&aeev1.RevokeByEvidenceRequest{RequestId: requestID, Reason: c.Reason, Evidence: piece})
		if errors.Is(err, io.EOF) {
			break // the issuer has answered already
		}
		if err != nil {
			return nil, fault.From(err)
		}
	}
	resp, err := stream.CloseAndRecv()
	if err != nil {
		return nil, fault.From(err)
	}
	return resp.GetAction(), nil
}
