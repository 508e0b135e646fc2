package audit

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const minQuorumDigits = 8

// Coverage says how far cosignatures rule out hidden openings. It is zero where
// there is no quorum.
type Coverage struct {
	// Quorums has each one that may still hold shares.
	Quorums []Assurance `json:"quorums,omitzero"`
	// Until is the earliest of their times, and zero if one has none.
	Until time.Time `json:"nothing_hidden_until,omitzero"`
	// SingleKey lists the groups that no quorum serves, and that Until leaves out.
	SingleKey []string `json:"single_key_groups,omitzero"`
}

// quorums is what a trust directory says of who can open.
type quorums struct {
	all, live []*aee.Quorum
	singleKey []string
}

func findQuorums(dir *trust.Directory, retired []string) (q quorums, _ error) {
	for _, group := range dir.Groups().All() {
		serving, err := dir.Quorums(group)
		if err != nil {
			return q, err
		}
		if len(serving) == 0 {
			q.singleKey = append(q.singleKey, group.String())
		}
		for _, quorum := range serving {
			if !slices.ContainsFunc(q.all, func(other *aee.Quorum) bool { return other.ID() == quorum.ID() }) {
				q.all = append(q.all, quorum)
			}
		}
	}
	q.live = slices.Clone(q.all)
	for _, id := range retired {
		named := func(quorum *aee.Quorum) bool { return strings.HasPrefix(quorum.String(), strings.ToLower(id)) }
		if len(id) < minQuorumDigits || !slices.ContainsFunc(q.all, named) {
			return q, fmt.Errorf("no quorum in quorums.pem has the ID %s; give at least its first %d digits, as `aee inspect` shows them", text.Quote(id), minQuorumDigits)
		}
		q.live = slices.DeleteFunc(q.live, named)
	}
	return q, nil
}

func (q quorums) coverage(report *Report, now time.Time) (c Coverage) {
	for i, quorum := range q.live {
		a := report.Assurance(quorum, now)
		if i == 0 || a.Until.Before(c.Until) {
			c.Until = a.Until
		}
		c.Quorums, c.SingleKey = append(c.Quorums, a), q.singleKey
	}
	return c
}
