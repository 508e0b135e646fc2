package obu

import (
	"encoding/binary"
	"slices"
)

// acceptedTimes records the times of the messages accepted from one sender. The
// recent ones serve live frames. The older ones are packed at about a byte each,
// so that a forwarded frame can be told from one that was heard minutes ago.
type acceptedTimes struct {
	usedTimes
	older []packedTimes // below the floor of the recent ones
	late  []instant     // accepted when already below that floor; sorted
	known instant       // every earlier time counts as accepted
}

// maxLate bounds the forwarded messages of one sender that are told apart.
const maxLate = 1024

func acceptedFrom(floor instant) acceptedTimes {
	return acceptedTimes{usedTimes: usedTimes{floor: floor}, known: floor}
}

// hasExactly is has without its doubt about all that is not recent.
func (a *acceptedTimes) hasExactly(at instant) bool {
	if at >= a.floor {
		return a.has(at)
	}
	_, late := slices.BinarySearch(a.late, at)
	return late || at < a.known || slices.ContainsFunc(a.older, func(p packedTimes) bool { return p.has(at) })
}

// add records at. Times before horizon need not stay recent.
func (a *acceptedTimes) add(at, horizon instant) {
	if at < a.floor {
		a.addLate(at)
		return
	}
	if times := a.forgettable(horizon); times != nil {
		a.older = slices.DeleteFunc(a.older, func(p packedTimes) bool {
			tooOld := p.last < horizon.add(-maxForwardedAge)
			if tooOld {
				a.known = max(a.known, p.last+1)
			}
			return tooOld
		})
		a.older = append(a.older, pack(times))
	}
	a.usedTimes.add(at, horizon)
	if at < a.floor { // the floor has just passed it, so it is looked for there
		a.addLate(at)
	}
}

func (a *acceptedTimes) addLate(at instant) {
	i, _ := slices.BinarySearch(a.late, at)
	if a.late = slices.Insert(a.late, i, at); len(a.late) > maxLate {
		a.known = max(a.known, a.late[0]+1)
		a.late = slices.Delete(a.late, 0, 1)
	}
}

// latest returns the latest time accepted, or zero.
func (a *acceptedTimes) latest() instant {
	if len(a.used) == 0 {
		return 0
	}
	return a.used[len(a.used)-1]
}

// packedTimes is sorted times, as the steps from each to the next.
type packedTimes struct {
	first, last instant
	steps       []byte
}

func pack(times []instant) packedTimes {
	p := packedTimes{first: times[0], last: times[0], steps: make([]byte, 0, len(times)-1)}
	for _, at := range times[1:] {
		p.steps, p.last = binary.AppendUvarint(p.steps, uint64(at-p.last)), at
	}
	return p
}

func (p packedTimes) has(at instant) bool {
	if at > p.last {
		return false
	}
	t := p.first
	for steps := p.steps; t < at; {
		step, n := binary.Uvarint(steps)
		t, steps = t+instant(step), steps[n:]
	}
	return t == at
}
