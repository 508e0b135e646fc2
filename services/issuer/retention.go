package issuer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/server/database"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Retention says which epochs to drop. Their signatures can never be opened again.
type Retention struct {
	// Database is the issuer's, on Postgres under the owner's role: the serving
	// role can delete nothing.
	Database string
	// Keep is how long an epoch stays after its end, unless a hold keeps it longer.
	Keep   time.Duration
	DryRun bool
	Now    func() time.Time // time.Now if nil
}

// Outcome is what retention did with an epoch.
type Outcome string

// The outcomes.
const (
	Dropped   Outcome = "dropped"
	WouldDrop Outcome = "would-drop"
	Held      Outcome = "held"
)

// ExpiredEpoch is an epoch that has been kept long enough.
type ExpiredEpoch struct {
	Group   string    `json:"group_id"` // in hex
	Epoch   aee.Epoch `json:"epoch"`
	End     time.Time `json:"end_time"`
	Outcome Outcome   `json:"outcome"`
}

// Retain drops expired epochs, oldest first, and then the device signatures and
// chains that only they needed. It can run beside a serving issuer. After a
// failure it returns what it had done, and the next run does the rest.
func Retain(ctx context.Context, r Retention) (expired []ExpiredEpoch, err error) {
	if r.Now == nil {
		r.Now = time.Now
	}
	now := r.Now()
	if r.Keep <= 0 {
		return nil, errors.New("epochs must be kept for some time after their end")
	}
	if err := database.CheckExists(r.Database); err != nil {
		return nil, err
	}
	db, err := database.Open(ctx, database.Config{URL: r.Database, ReadOnly: r.DryRun})
	if err != nil {
		return nil, err
	}
	defer db.Close()
	if err := db.Require(ctx, issuerschema.Schema); err != nil {
		return nil, err
	}
	s := store{db}
	groups, err := s.groups(ctx)
	if err != nil {
		return nil, err
	}
	for _, g := range groups {
		epochs, err := s.keptEpochs(ctx, &g)
		if err != nil {
			return expired, err
		}
		for _, epoch := range epochs {
			end := g.EpochEnd(epoch)
			if now.Sub(end) < r.Keep {
				break
			}
			outcome, err := s.dropEpoch(ctx, period{&g, epoch}, now, r.DryRun)
			if err != nil {
				return expired, fmt.Errorf("dropping epoch %d of group %s: %w", epoch, g.ID(), err)
			}
			expired = append(expired, ExpiredEpoch{g.ID().String(), epoch, end.UTC(), outcome})
		}
		if !r.DryRun {
			if err := s.sweep(ctx, &g); err != nil {
				return expired, fmt.Errorf("reclaiming the device signatures of group %s: %w", g.ID(), err)
			}
		}
	}
	return expired, nil
}
