package trustee

import (
	"crypto/sha256"
	"slices"
	"time"
)

const day = 24 * time.Hour

// A summary is where a trustee stands after the records of its journal.
type summary struct {
	trustee  string
	halt     *Record // nil unless it is halted
	accepted *Record // the last restart

	served   map[OrderID]*servedOrder
	servedAt []time.Time // when each order was first served, rising
	lost     []*Record

	waiting   map[OrderID]*Record // with no answer from the operator
	decisions map[OrderID]*Record // the operator's last, on orders that are still open

	refusals  map[[sha256.Size]byte]bool
	refusedAt []time.Time // rising
}

type servedOrder struct {
	*Order
	quorums []string
	lost    bool
}

func newSummary() summary {
	return summary{
		served: map[OrderID]*servedOrder{}, waiting: map[OrderID]*Record{}, decisions: map[OrderID]*Record{},
		refusals: map[[sha256.Size]byte]bool{},
	}
}

func (s *summary) take(r *Record) {
	switch r.Event {
	case Created:
		s.trustee = r.Detail
	case Halted:
		s.halt = r
	case Accepted:
		s.halt, s.accepted = nil, r
	case Resumed:
		s.halt = nil
	case Refused:
		s.refusals[refusalKey(r)], s.refusedAt = true, insert(s.refusedAt, r.Time)
	case Waiting:
		s.waiting[r.Order.ID] = r
	case Agreed, Declined:
		delete(s.waiting, r.Order.ID)
		s.decisions[r.Order.ID] = r
	case Served:
		if s.served[r.Order.ID] == nil {
			s.served[r.Order.ID], s.servedAt = &servedOrder{Order: r.Order}, insert(s.servedAt, r.Time)
		}
		s.served[r.Order.ID].quorums = append(s.served[r.Order.ID].quorums, r.Order.Quorum)
		fallthrough
	case Closed:
		delete(s.waiting, r.Order.ID)
		delete(s.decisions, r.Order.ID)
	case Lost:
		if served := s.served[r.Order.ID]; served != nil {
			served.lost = true
		}
		s.lost = append(s.lost, r)
	case Repaired:
	}
}

// refusalKey is equal for the refusals of one order on the same ground.
func refusalKey(r *Record) [sha256.Size]byte {
	return sha256.Sum256(append(r.Order.ID[:], r.Detail...))
}

func insert(times []time.Time, t time.Time) []time.Time {
	at, _ := slices.BinarySearchFunc(times, t, time.Time.Compare)
	return slices.Insert(times, at, t)
}

// inLastDay also counts times that are yet to come, so that setting the clock
// back lifts no limit.
func inLastDay(times []time.Time, now time.Time) int {
	at, _ := slices.BinarySearchFunc(times, now.Add(-day), time.Time.Compare)
	return len(times) - at
}
