package aee

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// maxGroups is ample for yearly succession, and bounds the work that a file can ask for.
const maxGroups = 1000

// Groups is a group and its successors. Each is in force from its own start
// until the next one's.
type Groups struct{ byStart []*Group }

// NewGroups takes the groups in any order. Each must start later than its
// predecessor, on one of that one's epoch boundaries.
func NewGroups(groups ...*Group) (*Groups, error) {
	if slices.ContainsFunc(groups, (*Group).isZero) {
		return nil, errZero
	}
	if len(groups) == 0 {
		return nil, malformed("succession", errors.New("it has no group"))
	}
	byStart := slices.SortedFunc(slices.Values(groups), func(a, b *Group) int {
		return a.schedule.Start.Compare(b.schedule.Start)
	})
	for i, next := range byStart[1:] {
		previous, start := byStart[i], next.schedule.Start
		epoch, err := previous.EpochAt(start)
		if err != nil || epoch == 0 || !previous.EpochStart(epoch).Equal(start) {
			return nil, malformed("succession", fmt.Errorf(
				"group %.16s starts at %s; a successor of group %.16s must start at the end of one of its epochs, such as %s",
				next, start.Format(time.RFC3339), previous, previous.EpochEnd(epoch).Format(time.RFC3339)))
		}
	}
	return &Groups{byStart}, nil
}

// All returns the groups, oldest first.
func (gs *Groups) All() []*Group { return slices.Clone(gs.list()) }

// At returns the group in force at t and its epoch then, or [ErrNoEpoch].
func (gs *Groups) At(t time.Time) (*Group, Epoch, error) {
	var inForce *Group
	for _, g := range gs.list() {
		if inForce == nil || !t.Before(g.schedule.Start) {
			inForce = g
		}
	}
	epoch, err := inForce.EpochAt(t)
	if err != nil {
		return nil, 0, err
	}
	return inForce, epoch, nil
}

// ByID returns the group with this ID.
func (gs *Groups) ByID(id GroupID) (*Group, bool) {
	for _, g := range gs.list() {
		if g.id == id {
			return g, true
		}
	}
	return nil, false
}

// InForce reports whether the group is one of these, and the epoch lies before
// its successor's start.
func (gs *Groups) InForce(id GroupID, epoch Epoch) bool {
	groups := gs.list()
	i := slices.IndexFunc(groups, func(g *Group) bool { return g.id == id })
	return i >= 0 && (i == len(groups)-1 || groups[i].EpochStart(epoch).Before(groups[i+1].schedule.Start))
}

func (gs *Groups) list() []*Group {
	if gs == nil {
		return nil
	}
	return gs.byStart
}
