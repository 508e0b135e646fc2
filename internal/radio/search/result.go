package search

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/radio/track"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A Sender is a token whose hello verified.
type Sender struct {
	*aee.Sender
	// Track has all its verified messages of the period, in the circle or not.
	// It is empty only if the query named the token.
	Track *track.Track

	messages []message // by the Index of a point
}

// A Reason says why a frame is in no track, in words for people.
type Reason string

// The reasons.
const (
	Malformed    Reason = "not a well-formed AEE frame"
	NoHello      Reason = "no hello of the sender is in the recording"
	UnknownEvent Reason = "of an unknown event; check --trust, or name the event with --event"
	BadHello     Reason = "the sender's hello does not verify"
	BadSignature Reason = "the signature does not verify"
	OutsideEvent Reason = "the signed time is outside the event"
	Duplicate    Reason = "the same message was heard more than once, and counts once"
)

// A Result is the answer to a query, and an account of the rest of the recording.
type Result struct {
	Senders []*Sender // by their first message, and then by token

	Contents    recording.Contents
	BadRows     int // of CSV, which could not be read
	FirstBadRow error
	LeftOut     map[Reason]int // frames
	NotAsked    int            // messages of other senders or times, which need no verifying
	Clocks      []Clock

	query Query
}

func (r *Result) add(senders []*Sender, verdicts []verdict) {
	for _, v := range verdicts {
		if reason, ok := reasons[v]; ok {
			r.LeftOut[reason]++
		} else if v == outsidePeriod {
			r.NotAsked++
		}
	}
	for _, s := range senders {
		if r.query.tokensOnly() || slices.ContainsFunc(s.Track.Points, func(p track.Point) bool { return r.query.Near.Holds(p.Claim) }) {
			r.Senders = append(r.Senders, s)
		} else {
			r.NotAsked += len(s.Track.Points)
		}
	}
}

// Messages yields the senders' messages that are in the circle, by signed time and then by token.
func (r *Result) Messages() iter.Seq2[*Sender, track.Point] {
	type row struct {
		millis        int64
		sender, point int32
	}
	senders := slices.SortedFunc(slices.Values(r.Senders), compareTokens)
	var rows []row
	for i, s := range senders {
		for j, p := range s.Track.Points {
			if r.query.Near.Holds(p.Claim) {
				rows = append(rows, row{p.Time.UnixMilli(), int32(i), int32(j)})
			}
		}
	}
	slices.SortFunc(rows, func(a, b row) int {
		return cmp.Or(cmp.Compare(a.millis, b.millis), cmp.Compare(a.sender, b.sender), cmp.Compare(a.point, b.point))
	})
	return func(yield func(*Sender, track.Point) bool) {
		for _, row := range rows {
			if s := senders[row.sender]; !yield(s, s.Track.Points[row.point]) {
				return
			}
		}
	}
}

// Notes returns the account of all that is not in the answer.
func (r *Result) Notes() []recording.Note {
	notes := r.Contents.Notes()
	note := func(warning bool, format string, args ...any) {
		notes = append(notes, recording.Note{Text: fmt.Sprintf(format, args...), Warning: warning})
	}
	if r.BadRows > 0 {
		note(true, "Skipped %s that cannot be read, the first in %v.", text.Count(r.BadRows, "row"), r.FirstBadRow)
	}
	for _, reason := range slices.Sorted(maps.Keys(r.LeftOut)) {
		note(reason != Duplicate, "Left out %s: %s.", text.Count(r.LeftOut[reason], "frame"), reason)
	}
	if r.NotAsked > 0 {
		note(false, "Left out %s: of other senders, places or times than those asked for.", text.Count(r.NotAsked, "frame"))
	}
	for _, clock := range r.Clocks {
		note(clock.Wrong(), "%v", clock)
	}
	return notes
}
