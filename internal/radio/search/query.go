package search

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A Query says which senders are wanted. The zero value wants all.
type Query struct {
	// Since and Until bound the signed times, and Until is excluded. Either may be zero.
	Since, Until time.Time
	// Near wants those that claim to have been inside it during the period.
	Near *Circle
	// Tokens wants those that match any one.
	Tokens []Prefix

	// Limit, unless 0, is how many messages may need verifying. Past it, the
	// search ends with a [*TooManyError] before it verifies any.
	Limit int

	// Events are those to know besides the slots, and those that the recording names.
	Events []air.Event
	// Now is where to look for slots if the recording's clock is of no help.
	Now time.Time
}

// A TooManyError means that a query needs more messages verified than its limit.
type TooManyError struct {
	Messages    int
	First, Last time.Time // that they claim, unverified
}

func (e *TooManyError) Error() string {
	return fmt.Sprintf("%d messages would have to be verified, from %s to %s; ask for a shorter period", e.Messages, text.Time(e.First), text.Time(e.Last))
}

// checkLimit dates each message by the first event that its sender claims.
func (q *Query) checkLimit(candidates []*candidate) error {
	var e TooManyError
	for _, c := range candidates {
		e.Messages += len(c.messages)
	}
	if q.Limit == 0 || e.Messages <= q.Limit {
		return nil
	}
	var times span
	for _, c := range candidates {
		for _, m := range c.messages {
			if len(c.hellos) > 0 {
				at := c.hellos[0].event.At(m.body().Millis()).UnixMilli()
				times = times.cover(span{at, at + 1})
			}
		}
	}
	e.First, e.Last = time.UnixMilli(times.from).UTC(), time.UnixMilli(times.to-1).UTC()
	return &e
}

func (q *Query) during(t time.Time) bool {
	return !t.Before(q.Since) && (q.Until.IsZero() || t.Before(q.Until))
}

func (q *Query) wants(token aee.Token) bool {
	return len(q.Tokens) == 0 || slices.ContainsFunc(q.Tokens, func(p Prefix) bool { return p.Matches(token) })
}

// tokensOnly reports whether a sender is wanted even without a message, as when
// a case is filed on its hello alone.
func (q *Query) tokensOnly() bool { return len(q.Tokens) > 0 && q.Near == nil }

// millis returns the times of an event that lie in the period, or a few more.
func (q *Query) millis(e air.Event) span {
	begin := e.Begin().UnixMilli()
	s := span{max(0, q.Since.UnixMilli()-begin), e.Length().Milliseconds()}
	if !q.Until.IsZero() {
		s.to = min(s.to, q.Until.Add(time.Millisecond-1).UnixMilli()-begin)
	}
	return s
}

// A span is the numbers from one up to another, which it excludes.
type span struct{ from, to int64 }

func (s span) empty() bool        { return s.from >= s.to }
func (s span) holds(n int64) bool { return s.from <= n && n < s.to }

// cover returns the shortest span that holds both.
func (s span) cover(t span) span {
	if s.empty() {
		return t
	}
	return span{min(s.from, t.from), max(s.to, t.to)}
}

// A Circle is a place with a radius.
type Circle struct {
	Centre payload.Position
	Metres float64
}

// Holds reports whether a claim puts its sender inside c. A nil circle holds
// every claim, also one without a position.
func (c *Circle) Holds(claim payload.Claim) bool {
	if c == nil {
		return true
	}
	at, ok := claim.Position()
	return ok && c.Centre.Distance(at) <= c.Metres
}

// A Prefix is a token or its start, in lower-case hex.
type Prefix string

const minPrefix = 8

// ParsePrefix reads a token or its start, as a person gives it.
func ParsePrefix(s string) (Prefix, error) {
	digits := strings.ToLower(strings.TrimSpace(s))
	if len(digits) < minPrefix || len(digits) > 2*len(aee.Token{}) || strings.Trim(digits, "0123456789abcdef") != "" {
		return "", fmt.Errorf("token %s: give at least its first %d hex digits, as `aee tracks --senders` lists them", text.Quote(s), minPrefix)
	}
	return Prefix(digits), nil
}

// Matches reports whether a token starts with p.
func (p Prefix) Matches(token aee.Token) bool {
	var digits [2 * len(token)]byte
	hex.Encode(digits[:], token[:])
	return len(p) <= len(digits) && string(digits[:len(p)]) == string(p)
}
