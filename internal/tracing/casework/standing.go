package casework

import (
	"fmt"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
)

// Ended reports whether a case can no longer give evidence.
func Ended(c *aeev1.Case, now time.Time) bool {
	if c.GetState() == aeev1.CaseState_CASE_STATE_RELEASED {
		return !now.Before(c.GetExpireTime().AsTime())
	}
	return !Unfinished(c)
}

// Deciders returns the approvers who gave a case this verdict.
func Deciders(c *aeev1.Case, verdict aeev1.CaseVerdict) (people []string) {
	for _, d := range c.GetDecisions() {
		if d.GetVerdict() == verdict {
			people = append(people, d.GetApprover())
		}
	}
	return people
}

// Approvals says how many a case has of those that it needs. It avoids the form
// 1/2, which a spreadsheet takes for a date.
func Approvals(c *aeev1.Case) string {
	return fmt.Sprintf("%d of %d", len(Deciders(c, aeev1.CaseVerdict_CASE_VERDICT_APPROVE)), c.GetApprovalsNeeded())
}
