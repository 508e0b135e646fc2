package casework_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/tracing/casework"
)

// slowTrustees give a share every ten seconds, and it takes two.
type slowTrustees struct {
	aeev1.CaseServiceClient
	asked time.Time
}

func (s slowTrustees) FetchEvidence(context.Context, *aeev1.FetchEvidenceRequest, ...grpc.CallOption) (*aeev1.FetchEvidenceResponse, error) {
	if shares := int(time.Since(s.asked) / (10 * time.Second)); shares < 2 {
		return nil, fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_AWAITING_TRUSTEES, "%d of 2", shares)
	}
	return &aeev1.FetchEvidenceResponse{Evidence: []byte("evidence")}, nil
}

func TestFetchWaitsAndTellsEachChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		opener := slowTrustees{asked: time.Now()}
		var told []string
		tell := func(answers string) { told = append(told, answers) }
		for _, patience := range []time.Duration{0, 5 * time.Second} {
			_, err := casework.Fetch(t.Context(), opener, "CASE1", patience, nil)
			if waited := time.Since(opener.asked); !casework.Awaiting(err) || fmt.Sprint(err) != "0 of 2" || waited != patience {
				t.Errorf("with a patience of %v: got %v after %v", patience, err, waited)
			}
		}
		file, err := casework.Fetch(t.Context(), opener, "CASE1", time.Hour, tell)
		if waited := time.Since(opener.asked); err != nil || string(file) != "evidence" || waited > 21*time.Second || !slices.Equal(told, []string{"0 of 2", "1 of 2"}) {
			t.Errorf("got %q and %v after %v, having been told %q", file, err, waited, told)
		}
	})
}
