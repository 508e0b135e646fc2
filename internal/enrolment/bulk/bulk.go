// Package bulk has the issuer act on many vehicles or epochs, and puts what it did
// into words. A list goes a batch at a time, each a transaction, and one that was
// interrupted can be sent again.
package bulk

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"iter"
	"slices"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/pkg/aee"
)

// How many vehicles one call takes. A change keeps its vehicles from renewing meanwhile.
const (
	approvalsPerCall = 5000
	changesPerCall   = 2000
)

// batches yields the IDs in order, so that each batch touches few pages of the issuer's indexes.
func batches(ids []aee.VehicleID, size int) iter.Seq[[]string] {
	sorted := make([]string, len(ids))
	for i, id := range ids {
		sorted[i] = id.String()
	}
	slices.Sort(sorted)
	return slices.Chunk(sorted, size)
}

// interrupted says how far a list came, if it came any way.
func interrupted(done, of int, err error) error {
	if done == 0 {
		return err
	}
	return fmt.Errorf("stopped after %d of %d; run the same command again for the rest: %w", done, of, err)
}

// Approval lets vehicles join.
type Approval struct {
	Manufacturer string // empty for any
	Reason       string
}

// Send returns the sum of the issuer's answers. It tells progress of each batch's size.
func (a Approval) Send(ctx context.Context, issuer aeev1.RegistrarServiceClient, ids []aee.VehicleID, progress func(int)) (*aeev1.ApproveVehiclesResponse, error) {
	total, done := new(aeev1.ApproveVehiclesResponse), 0
	for batch := range batches(ids, approvalsPerCall) {
		resp, err := issuer.ApproveVehicles(ctx, &aeev1.ApproveVehiclesRequest{
			RequestId: rand.Text(), VehicleIds: batch, Manufacturer: a.Manufacturer, Reason: a.Reason,
		})
		if err != nil {
			return nil, interrupted(done, len(ids), err)
		}
		total.ApprovedCount += resp.GetApprovedCount()
		total.UnchangedCount += resp.GetUnchangedCount()
		total.RevokedVehicleIds = append(total.RevokedVehicleIds, resp.GetRevokedVehicleIds()...)
		total.OtherManufacturerVehicleIds = append(total.OtherManufacturerVehicleIds, resp.GetOtherManufacturerVehicleIds()...)
		done += len(batch)
		progress(len(batch))
	}
	return total, nil
}

// Change is one thing to do to each vehicle of a list.
type Change struct {
	Kind         aeev1.VehicleActionKind
	Reason       string
	Manufacturer *string // nil leaves the terms
	DryRun       bool
}

// Retires reports whether the change retires keys, which cannot be undone.
func (c Change) Retires() bool {
	return c.Kind == aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_KEY || c.Kind == aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_UNIT
}

// requestID makes a second run safe. A vehicle's state tells whether most changes
// are done, but not a replacement: a second would retire the unit that was fitted
// after the first. So one reason replaces once, even if the list was corrected since.
func (c Change) requestID() string {
	if !c.Retires() {
		return rand.Text()
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %s", c.Kind, strings.ToLower(strings.Join(strings.Fields(c.Reason), " "))))
	return hex.EncodeToString(sum[:16])
}

// Send yields a result for each vehicle, in the order of their IDs.
func (c Change) Send(ctx context.Context, issuer aeev1.FleetServiceClient, ids []aee.VehicleID) iter.Seq2[*aeev1.VehicleResult, error] {
	return func(yield func(*aeev1.VehicleResult, error) bool) {
		req := &aeev1.ChangeVehiclesRequest{RequestId: c.requestID(), Kind: c.Kind, Reason: c.Reason, Manufacturer: c.Manufacturer, DryRun: c.DryRun}
		done := 0
		for req.VehicleIds = range batches(ids, changesPerCall) {
			resp, err := issuer.ChangeVehicles(ctx, req)
			if err != nil {
				yield(nil, interrupted(done, len(ids), err))
				return
			}
			for _, result := range resp.GetResults() {
				if done++; !yield(result, nil) {
					return
				}
			}
		}
	}
}
