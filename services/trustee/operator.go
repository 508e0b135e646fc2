package trustee

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/validate"
)

const (
	// OrderDigits is how much of an order's ID is shown in a table, and must be typed.
	OrderDigits = 16
	maxReason   = 400 // bytes
)

// An Operator is the person who runs a trustee. Their acts go into its journal,
// from which the service learns of them at its next poll, or at its next start.
type Operator struct {
	name  string
	state *state
}

// NewOperator opens a state directory for the person with this name. It needs no key.
func NewOperator(dir, name string, now func() time.Time) (*Operator, error) {
	s, err := readState(dir, now)
	return &Operator{name, s}, err
}

// A Status is where a trustee stands.
type Status struct {
	Trustee string `json:"trustee"`
	// Origin and Entries are the stored head: zero until the log has been read.
	Origin  string `json:"origin"`
	Entries int64  `json:"entries"`

	Served        int `json:"served"`
	ServedLastDay int `json:"served_last_day"`

	Halt    *Record   `json:"halt,omitzero"`
	Waiting []*Record `json:"waiting,omitzero"` // oldest first
	Lost    []*Record `json:"lost,omitzero"`
}

// Status returns the state as of the opening, or of this operator's last act.
func (o *Operator) Status() Status {
	s := o.state
	return Status{
		Trustee: s.trustee, Origin: s.head.Origin, Entries: s.head.Tree.N,
		Served: len(s.served), ServedLastDay: inLastDay(s.servedAt, s.now()), Halt: s.halt, Lost: s.lost,
		Waiting: slices.SortedFunc(maps.Values(s.waiting), func(a, b *Record) int { return a.Time.Compare(b.Time) }),
	}
}

// Find returns an order that is the operator's to decide, by its case or by the
// first [OrderDigits] or more of its ID.
func (o *Operator) Find(name string) (*Order, error) {
	matches := func(order *Order) bool {
		return text.UpperASCII(order.Case) == text.UpperASCII(name) ||
			len(name) >= OrderDigits && strings.HasPrefix(order.ID.String(), strings.ToLower(name))
	}
	var found []*Order
	for _, open := range []map[OrderID]*Record{o.state.waiting, o.state.decisions} {
		for _, r := range open {
			if matches(r.Order) {
				found = append(found, r.Order)
			}
		}
	}
	if len(found) == 1 {
		return found[0], nil
	}
	if len(found) > 1 {
		return nil, fmt.Errorf("%s fits %d orders; give the whole ID, from `aee-trustee pending --format json`", text.Quote(name), len(found))
	}
	for _, served := range o.state.served {
		if matches(served.Order) {
			return nil, errServed(served.Order)
		}
	}
	return nil, fmt.Errorf("no order %s waits for you; `aee-trustee pending` lists those that do, and `aee-trustee journal` what became of others", text.Quote(name))
}

func errServed(order *Order) error {
	return fmt.Errorf("the order of case %s has been served, and a share cannot be taken back; an approver can stop the case until its release", order.Case)
}

// Agree lifts the limit and the confirmation for one order. The other checks are
// made again before its share is given.
func (o *Operator) Agree(order *Order) error { return o.decide(Record{Event: Agreed, Order: order}) }

// Decline withholds the share of an order, whatever the limit, unless the operator later agrees.
func (o *Operator) Decline(order *Order, reason string) error {
	if err := checkReason(reason); err != nil {
		return err
	}
	return o.decide(Record{Event: Declined, Order: order, Detail: reason})
}

func (o *Operator) decide(r Record) error {
	return o.act(&r, func() error {
		switch id := r.Order.ID; {
		case o.state.served[id] != nil:
			return errServed(r.Order)
		case o.state.waiting[id] == nil && o.state.decisions[id] == nil:
			return fmt.Errorf("the case %s has ended meanwhile", r.Order.Case)
		}
		return nil
	})
}

// Restart returns the halt on a restart as the log with this origin.
func (o *Operator) Restart(origin string) (*Record, error) {
	switch halt := o.state.halt; {
	case halt == nil || halt.Cause != CauseRestart:
		return nil, errors.New("the trustee is not waiting on a restart of the log; see `aee-trustee status`")
	case halt.head().Origin != origin:
		return nil, fmt.Errorf("the log has restarted as %s, not as %s; look into that restart first", halt.head().Origin, text.Quote(origin))
	default:
		return halt, nil
	}
}

// AcceptRestart abandons the old log for the one that the trustee halted on.
func (o *Operator) AcceptRestart(origin string) error {
	r := Record{Event: Accepted, Detail: origin}
	return o.act(&r, func() error {
		halt, err := o.Restart(origin)
		if err == nil {
			r.Checkpoint = halt.Checkpoint
		}
		return err
	})
}

// Resume has the trustee look at the log again after a fork or a finding. It
// keeps the stored head, so it halts anew unless the log passes the first check.
func (o *Operator) Resume(reason string) error {
	if err := checkReason(reason); err != nil {
		return err
	}
	return o.act(&Record{Event: Resumed, Detail: reason}, func() error {
		switch halt := o.state.halt; {
		case halt == nil:
			return errors.New("the trustee has not halted")
		case halt.Cause == CauseRestart:
			return errors.New("the log has been restarted, and there is no going back to the old one. " + halt.Remedy())
		}
		return nil
	})
}

// act journals a record if allowed, which sees the journal as it then is, has no objection.
func (o *Operator) act(r *Record, allowed func() error) error {
	r.Operator = o.name
	return o.state.update(func() ([]Record, error) {
		if err := allowed(); err != nil {
			return nil, err
		}
		return []Record{*r}, nil
	})
}

func checkReason(reason string) error {
	if validate.Blank(reason) {
		return errors.New("give a reason, for the journal")
	}
	return validate.Line("reason", reason, maxReason)
}
