package enrol

import (
	"context"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/pkg/aee/obu"
)

var _ obu.Renewer = (*Client)(nil)

// KeepRenewed is [Client.Run] as an [obu.Loop] calls it: it reports only what fails.
func (c *Client) KeepRenewed(ctx context.Context, report func(error)) {
	err := c.Run(ctx, func(a Attempt) {
		if a.Err != nil {
			report(fmt.Errorf("the unit could not renew, and tries again at %s: %w", a.Next.UTC().Format(time.RFC3339), a.Err))
		}
	})
	if ctx.Err() == nil {
		report(fmt.Errorf("the unit has stopped renewing: %w", err))
	}
}
