package bulk

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/savedhistory"
)

const (
	maxLost      = 3_000_000 // entries from the first that the database lacks
	bytesPerCall = 512 << 10
	// overlap is how far before the first lost entry the others are sent along.
	// Their order then decides between entries whose times cannot.
	overlap = 10 * time.Minute
)

// Recovery is the part of a saved history that a restored database may lack.
type Recovery struct {
	// Cursor is that of the last entry before the first that was lost. It is
	// where a follower goes on, and is empty if that is the start.
	Cursor string
	// Intact is how many entries came before those that Send considers.
	Intact int

	entries []*aeev1.HistoryEntry
}

// FindLost reads a whole saved history, and changes nothing. Of the entries that
// the database still has it keeps only the last few, so a copy may be of any length.
func FindLost(ctx context.Context, issuer aeev1.FleetServiceClient, saved iter.Seq2[*aeev1.HistoryEntry, error]) (*Recovery, error) {
	r, lost := new(Recovery), false
	var (
		batch []*aeev1.HistoryEntry
		size  int
	)
	check := func() error {
		defer func() { r.entries, batch, size = append(r.entries, batch...), nil, 0 }()
		if lost || len(batch) == 0 {
			return nil
		}
		resp, err := issuer.ApplyHistory(ctx, &aeev1.ApplyHistoryRequest{Entries: batch, DryRun: true})
		for i, result := range resp.GetResults() {
			if lost = result.GetOutcome() != aeev1.VehicleOutcome_VEHICLE_OUTCOME_UNCHANGED; lost {
				break
			}
			r.Cursor = batch[i].GetCursor()
		}
		for len(r.entries) > 0 && timeOf(batch[0]).Sub(timeOf(r.entries[0])) > overlap {
			r.entries, r.Intact = r.entries[1:], r.Intact+1
		}
		return err
	}
	for entry, err := range saved {
		if err == nil && size > bytesPerCall {
			err = check()
		}
		if err != nil {
			return nil, err
		}
		if len(r.entries) > maxLost {
			return nil, fmt.Errorf("more than %d entries are to be applied; apply the copy in parts, oldest first", maxLost)
		}
		batch, size = append(batch, entry), size+proto.Size(entry)
	}
	if err := check(); err != nil {
		return nil, err
	}
	slices.SortStableFunc(r.entries, func(a, b *aeev1.HistoryEntry) int { return strings.Compare(vehicleOf(a), vehicleOf(b)) })
	return r, savedhistory.CheckOrder(r.entries)
}

func timeOf(e *aeev1.HistoryEntry) time.Time { return e.GetAction().GetTime().AsTime() }

func vehicleOf(e *aeev1.HistoryEntry) string { return e.GetAction().GetVehicleId() }

// Applied is a saved entry with what became of it.
type Applied struct {
	Entry  *aeev1.HistoryEntry
	Result *aeev1.VehicleResult
}

// Send applies the entries vehicle by vehicle, and yields what became of each.
func (r *Recovery) Send(ctx context.Context, issuer aeev1.FleetServiceClient, dryRun bool) iter.Seq2[Applied, error] {
	return func(yield func(Applied, error) bool) {
		for rest := r.entries; len(rest) > 0; {
			n := 0
			for size := 0; n < len(rest) && (size < bytesPerCall || vehicleOf(rest[n]) == vehicleOf(rest[n-1])); n++ {
				size += proto.Size(rest[n])
			}
			resp, err := issuer.ApplyHistory(ctx, &aeev1.ApplyHistoryRequest{Entries: rest[:n], DryRun: dryRun})
			if err != nil {
				yield(Applied{}, interrupted(len(r.entries)-len(rest), len(r.entries), err))
				return
			}
			for i, result := range resp.GetResults() {
				if !yield(Applied{rest[i], result}, nil) {
					return
				}
			}
			rest = rest[n:]
		}
	}
}
