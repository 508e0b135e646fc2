package issuer

import (
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/pkg/aee"
)

// issuingKey is all that the service asks of γ, so that hardware can hold it.
type issuingKey interface {
	Issue(*aee.JoinRequest, aee.Epoch) (*aee.Credential, error)
}

// group is a group as this issuer holds it.
type group struct {
	*aee.Group

	number    groupNumber
	key       issuingKey // may be nil once the group's time is over
	succeeded time.Time  // when its successor starts; zero if it has none
}

// groupNumber is the database's short name for a group.
type groupNumber int32

// period is one epoch of one group.
type period struct {
	group *group
	epoch aee.Epoch
}

// end returns when the epoch's credentials stop being of use.
func (p period) end() time.Time {
	end := p.group.EpochEnd(p.epoch)
	if succeeded := p.group.succeeded; !succeeded.IsZero() && succeeded.Before(end) {
		return succeeded
	}
	return end
}

// span is a run of epochs, both ends included.
type span struct{ first, last aee.Epoch }

// calendar says which epochs are on offer, across successions.
type calendar struct {
	trusted *aee.Groups
	groups  []*group // oldest first
	ahead   int
}

// loadCalendar pairs the trusted groups with the private keys in files.
func loadCalendar(trusted *aee.Groups, keyFiles []string, ahead int, now time.Time) (*calendar, error) {
	c := &calendar{trusted: trusted, ahead: ahead}
	for i, g := range trusted.All() {
		if i > 0 {
			c.groups[i-1].succeeded = g.Schedule().Start
		}
		c.groups = append(c.groups, &group{Group: g})
	}
	for _, path := range keyFiles {
		key, err := secret.Load(path, aee.ParsePEM[*aee.IssuerKey])
		if err != nil {
			return nil, err
		}
		used := false
		for _, g := range c.groups {
			if g.IssuerKey().Equal(key.Public()) {
				g.key, used = key, true
			}
		}
		if !used {
			return nil, fmt.Errorf("the issuer key in %s does not match any group in the trust directory; compare them with `aee inspect`", path)
		}
	}
	for _, g := range c.groups {
		if g.key == nil && (g.succeeded.IsZero() || now.Before(g.succeeded)) {
			return nil, fmt.Errorf("group %s is in force or to come, but no issuer key matches it; add its key with --issuer-key", g.ID())
		}
	}
	return c, nil
}

// byID returns the group with an ID, or nil.
func (c *calendar) byID(id aee.GroupID) *group {
	return c.find(func(g *group) bool { return g.ID() == id })
}

// byNumber returns the group with a number, or nil if it has left the trust directory.
func (c *calendar) byNumber(number groupNumber) *group {
	return c.find(func(g *group) bool { return g.number == number })
}

func (c *calendar) find(match func(*group) bool) *group {
	if i := slices.IndexFunc(c.groups, match); i >= 0 {
		return c.groups[i]
	}
	return nil
}

// next returns n epochs in a row, beginning with the one in force at t, or
// with the very first if none is yet. There are fewer only where epochs run out.
func (c *calendar) next(t time.Time, n int) []period {
	t = later(t, c.groups[0].Schedule().Start)
	periods := make([]period, 0, n)
	for range n {
		g, epoch, err := c.trusted.At(t)
		if err != nil {
			break
		}
		periods = append(periods, period{c.byID(g.ID()), epoch})
		t = g.EpochEnd(epoch)
	}
	return periods
}

// offer returns the epochs that a vehicle may hold at a time.
func (c *calendar) offer(now time.Time) []period { return c.next(now, 1+c.ahead) }

// coveredUntil returns when the last credential of these keys runs out, or zero.
func (c *calendar) coveredUntil(keys []memberKey) time.Time {
	var until time.Time
	for _, k := range keys {
		if g := c.byNumber(k.group); g != nil {
			until = later(until, period{g, k.issued.last}.end())
		}
	}
	return until
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
