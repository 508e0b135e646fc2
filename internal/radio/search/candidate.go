package search

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A candidate is all that was kept under one token tag. That is one sender's,
// unless two share the tag or someone forges it.
type candidate struct {
	longest  int64 // milliseconds, of its events
	period   span  // of the milliseconds that may be in the period
	near     bool  // a message claims to be in the circle
	hellos   []*hello
	messages []message
	thinAt   int // the number of messages at which to look for copies again
}

// thin drops the copies of a message that one receiver heard, each time the
// messages have doubled, so that a flood of replays takes no memory.
func (c *candidate) thin() (dropped int) {
	const least = 1024
	before := len(c.messages)
	if before < max(c.thinAt, least) {
		return 0
	}
	slices.SortFunc(c.messages, compareMessages)
	c.messages = slices.CompactFunc(c.messages, func(a, b message) bool { return a.receiver == b.receiver && bytes.Equal(a.signed, b.signed) })
	c.thinAt = 2 * len(c.messages)
	return before - len(c.messages)
}

// A hello is a token's claim to a place in an event, with each different
// signature that was heard for it.
type hello struct {
	event      *event
	signatures [][]byte
	sender     *aee.Sender // once one has verified
}

// A message is one that was heard, and may be forged.
type message struct {
	signed   []byte // the event signature, and then what it covers
	heard    int64  // by the receiver's clock, in Unix milliseconds
	receiver recording.Receiver
}

func (m message) signature() []byte { return m.signed[:air.EventSignatureSize] }
func (m message) body() air.Message { return m.signed[air.EventSignatureSize:] }

// compareMessages puts the signatures on one message side by side, and the
// copies of each by receiver, the first heard first.
func compareMessages(a, b message) int {
	if order := bytes.Compare(a.body(), b.body()); order != 0 {
		return order
	}
	return cmp.Or(bytes.Compare(a.signature(), b.signature()), a.receiver.Compare(b.receiver), cmp.Compare(a.heard, b.heard))
}
