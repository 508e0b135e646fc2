package obu

import (
	"errors"
	"strconv"

	"github.com/aee-v2x/aee/internal/radio/unitstore"
)

// Errors of a Unit and what it sends with. Test for them with [errors.Is].
var (
	// ErrClock means that the unit's clock cannot be right. Nothing is lost:
	// try again once it is set.
	ErrClock = errors.New("the unit's clock is wrong")
	// ErrNoCredential means that the unit must renew before it can send.
	ErrNoCredential = errors.New("the unit has no credential")
	// ErrPrivacyLimit means that an event would keep the vehicle under one
	// token for longer than [Config.PrivacyLimit].
	ErrPrivacyLimit = errors.New("the event lasts longer than the privacy limit")
	// ErrPseudonymChanged means that a slot has begun since the pseudonym was
	// taken. Take the new one, and write the payload again.
	ErrPseudonymChanged = errors.New("the pseudonym has changed")
	// ErrSlotReused means that the clock is in a slot whose pseudonym the unit has
	// used before. A [Loop] reports it, and sending returns it after
	// [Unit.RefuseSlotReuse].
	ErrSlotReused = errors.New("the unit has sent in this slot before")
	// ErrStoreInUse means that the store is open elsewhere.
	ErrStoreInUse = unitstore.ErrInUse
	// ErrStoreKey means that [Config.StoreKey] does not open the store.
	ErrStoreKey = unitstore.ErrKey
)

// A Refusal says why a frame delivered nothing. Every error from receiving a
// frame is one. New values may be added.
type Refusal uint8 //nolint:errname // a code that is an error, like syscall.Errno

// The refusals.
const (
	ErrHello         Refusal = iota + 1 // a sound hello, which has no payload
	ErrMalformed                        // too short, too long or badly encoded
	ErrUnknownKind                      // not a kind that this method takes; see [KindOf]
	ErrUnknownEvent                     // not a current slot, nor an event being listened for
	ErrUnknownSender                    // no hello yet; the sender's next full message mends that
	ErrBadHello                         // the group signature does not verify
	ErrBadSignature                     // the message's signature does not verify
	ErrOutsideEvent                     // the time is not inside the event
	ErrStale                            // older than the tolerance
	ErrFuture                           // further ahead than the tolerance
	ErrReplay                           // this sender's time was accepted before, or may have been
	ErrBlocked                          // see [Receiver.Block]
	ErrOverBudget                       // not checked; see [ReceiverConfig.HelloRate]
	ErrFull                             // no room for another sender, event or block
	ErrUntrusted                        // no roadside root vouches for this certificate at this place
	ErrNotAddressed                     // a command for another token or event
	ErrEcho                             // the unit's own frame; only a [Loop] says this
)

var refusals = [...]struct{ code, text string }{
	ErrHello:         {"hello", "a hello has no payload"},
	ErrMalformed:     {"malformed", "the frame is malformed"},
	ErrUnknownKind:   {"unknown-kind", "the frame is of another kind"},
	ErrUnknownEvent:  {"unknown-event", "the frame is for no current slot or known event; if it is not another stack's packet or still in its envelope, compare clocks and trust directories"},
	ErrUnknownSender: {"unknown-sender", "no hello of this sender has been verified yet"},
	ErrBadHello:      {"bad-hello", "the group signature does not verify"},
	ErrBadSignature:  {"bad-signature", "the signature does not verify"},
	ErrOutsideEvent:  {"outside-event", "the time lies outside the event"},
	ErrStale:         {"stale", "the frame is older than the tolerance"},
	ErrFuture:        {"future", "the frame is dated further ahead than the tolerance"},
	ErrReplay:        {"replay", "the frame is a replay"},
	ErrBlocked:       {"blocked", "the sender is blocked"},
	ErrOverBudget:    {"over-budget", "the budget for verifying new senders is spent"},
	ErrFull:          {"full", "the receiver is full"},
	ErrUntrusted:     {"untrusted", "no roadside root vouches for this certificate at this place"},
	ErrNotAddressed:  {"not-addressed", "the command is for another token or event"},
	ErrEcho:          {"echo", "the frame is the unit's own"},
}

// Code returns a short, stable name for logs and counters, such as "replay".
func (r Refusal) Code() string {
	if r == 0 || int(r) >= len(refusals) {
		return "refusal-" + strconv.Itoa(int(r))
	}
	return refusals[r].code
}

func (r Refusal) Error() string {
	if r == 0 || int(r) >= len(refusals) {
		return r.Code()
	}
	return refusals[r].text
}
