package tracing

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/casework"
	"github.com/aee-v2x/aee/pkg/aee"
)

// tableColumns is how many of the columns fit a terminal.
const tableColumns = 7

func columns(groups *aee.Groups) []cli.Column[*aeev1.Case] {
	return []cli.Column[*aeev1.Case]{
		{Name: "id", Value: (*aeev1.Case).GetId},
		{Name: "state", Value: stateOf},
		{Name: "approvals", Value: approvalsOf},
		{Name: "file_time", Value: func(c *aeev1.Case) string { return cli.Time(c.GetFileTime().AsTime()) }},
		{Name: "expire_time", Value: func(c *aeev1.Case) string { return cli.Time(c.GetExpireTime().AsTime()) }},
		{Name: "filer", Value: (*aeev1.Case).GetFiler},
		{Name: "warrant", Value: (*aeev1.Case).GetWarrant},
		{Name: "reason", Value: (*aeev1.Case).GetReason},
		{Name: "group_id", Value: func(c *aeev1.Case) string { return hex.EncodeToString(c.GetGroupId()) }},
		{Name: "epoch", Value: func(c *aeev1.Case) string { return strconv.FormatUint(uint64(c.GetEpoch()), 10) }},
		{Name: "event", Value: func(c *aeev1.Case) string { return eventOf(groups, c) }},
		{Name: "token", Value: func(c *aeev1.Case) string { return hex.EncodeToString(c.GetSubject().GetToken()) }},
		{Name: "messages", Value: messagesOf},
		{Name: "approved_by", Value: func(c *aeev1.Case) string {
			return strings.Join(deciders(c, aeev1.CaseVerdict_CASE_VERDICT_APPROVE), " ")
		}},
		{Name: "denied_by", Value: func(c *aeev1.Case) string {
			return strings.Join(deciders(c, aeev1.CaseVerdict_CASE_VERDICT_DENY), " ")
		}},
		{Name: "failure", Value: func(c *aeev1.Case) string { return cli.Word(c.GetFailure()) }},
		{Name: "related_cases", Value: relatedOf},
		{Name: "order", Value: func(c *aeev1.Case) string { return hex.EncodeToString(c.GetQuorum().GetOrderId()) }},
	}
}

// standing says where a case stands, and what it waits for.
func standing(c *aeev1.Case) string {
	line := "case " + c.GetId() + " is " + stateOf(c)
	until := cli.Time(c.GetExpireTime().AsTime())
	switch state := c.GetState(); {
	case slices.ContainsFunc(c.GetDecisions(), (*aeev1.CaseDecision).GetCertificateRevoked):
		line += ", but cannot be opened: the certificate behind an approval has been revoked"
	case state == aeev1.CaseState_CASE_STATE_PENDING:
		line += ", with " + approvalsOf(c) + " approvals, until " + until
	case state == aeev1.CaseState_CASE_STATE_APPROVED:
		line += "; its filer can fetch the evidence until " + until
	}
	return text.Printable(line)
}

func stateOf(c *aeev1.Case) string { return cli.Word(c.GetState()) }

// approvalsOf avoids the form 1/2, which a spreadsheet takes for a date.
func approvalsOf(c *aeev1.Case) string {
	return fmt.Sprintf("%d of %d", len(deciders(c, aeev1.CaseVerdict_CASE_VERDICT_APPROVE)), c.GetApprovalsNeeded())
}

func deciders(c *aeev1.Case, verdict aeev1.CaseVerdict) (people []string) {
	for _, d := range c.GetDecisions() {
		if d.GetVerdict() == verdict {
			people = append(people, d.GetApprover())
		}
	}
	return people
}

// eventOf spells out an event of the air, and gives any other name in hex.
func eventOf(groups *aee.Groups, c *aeev1.Case) string {
	event, ok := casework.EventOf(groups, c)
	if !ok {
		return hex.EncodeToString(c.GetSubject().GetEvent())
	}
	span := cli.Time(event.Begin()) + " to " + cli.Time(event.End())
	if event.Place == "" {
		return span
	}
	return span + " at " + event.Place
}

func relatedOf(c *aeev1.Case) string {
	if c.GetRelatedCaseCount() == 0 {
		return ""
	}
	return strconv.FormatUint(uint64(c.GetRelatedCaseCount()), 10)
}

func messagesOf(c *aeev1.Case) string {
	if c.GetSubject() == nil {
		return ""
	}
	return strconv.FormatUint(uint64(c.GetSubject().GetEventMessageCount()), 10)
}
