package console

import (
	"fmt"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/tracing/casework"
)

// A stage is one part of the way from filing a case to its evidence.
type stage struct {
	Name     string
	Standing standing
}

// A standing is a stage's class in the style sheet.
type standing string

const (
	passed  standing = "done"
	current standing = "current"
	halted  standing = "halted" // the case ended here
	ahead   standing = "ahead"
)

// Stages returns the whole way, and how far the case has come.
func (p casePageData) Stages() []stage {
	stages := []stage{{"Filed", ahead}, {"Approvals: " + casework.Approvals(p.Case), ahead}}
	if quorum := p.GetQuorum(); quorum != nil {
		stages = append(stages, stage{fmt.Sprintf("Trustees: any %d of %d", quorum.GetSharesNeeded(), len(quorum.GetAnswers())), ahead})
	}
	stages = append(stages, stage{"Evidence", ahead})

	at := 1
	if p.GetState() == aeev1.CaseState_CASE_STATE_RELEASED {
		at = len(stages)
	} else if len(casework.Deciders(p.Case, aeev1.CaseVerdict_CASE_VERDICT_APPROVE)) >= int(p.GetApprovalsNeeded()) {
		at = 2
	}
	for i := range stages {
		switch {
		case i < at:
			stages[i].Standing = passed
		case i == at && p.Unfinished:
			stages[i].Standing = current
		case i == at:
			stages[i].Standing = halted
		}
	}
	return stages
}
