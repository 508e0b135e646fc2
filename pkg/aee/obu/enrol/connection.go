package enrol

import (
	"context"
	"errors"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
)

// A connection is the only one that a renewal has to the issuer. It moves on to
// another of the issuer's addresses only when one gives no answer at all.
type connection struct {
	client  *Client
	key     *handshakeKey
	untried []string
	conn    *grpc.ClientConn
}

func (c *connection) enrol(ctx context.Context, request *aeev1.EnrolRequest) (*aeev1.EnrolResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, c.client.cfg.Timeout)
	defer cancel()
	var failure error
	for {
		if err := c.open(ctx); err != nil {
			return nil, err
		}
		response, err := aeev1.NewEnrolmentServiceClient(c.conn).Enrol(ctx, request)
		if err == nil || errors.Is(err, context.Canceled) {
			return response, err
		}
		if err := c.key.failed(); err != nil {
			return nil, err
		}
		if f := fault.From(err); f.Kind != fault.Unavailable || f.Reason != "" {
			return nil, err
		}
		c.close()
		// A certificate that was refused says more than a port that was closed.
		if failure == nil || errors.Unwrap(err) != nil {
			failure = err
		}
		if len(c.untried) == 0 {
			return nil, failure
		}
	}
}

func (c *connection) open(ctx context.Context) (err error) {
	if c.conn != nil {
		return nil
	}
	cfg, unit := c.client.cfg, c.client.unit
	if len(c.untried) == 0 {
		if c.untried, err = c.client.replicas(ctx, cfg.Issuer); err != nil {
			return err
		}
	}
	c.conn, err = mtls.DialReplica(cfg.Issuer, c.untried[0], mtls.Client{
		Certificate: mtls.KeyPair(cfg.Device.Chain, c.key),
		Roots:       unit.Trust().Directory().ServerRoots(),
		Now:         unit.Now,
	})
	c.untried = c.untried[1:]
	return err
}

func (c *connection) close() {
	if c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
}
