package obu

import (
	"maps"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

const maxInviters = 1024

// ReceiveInvitation accepts a fresh invitation by a member of the group. The
// Message gives the event, and the inviter's token in it. Any error is a
// [Refusal]. To take part, pass the event to [Unit.Join] and [Receiver.Listen].
func (r *Receiver) ReceiveInvitation(frame []byte) (Message, error) {
	now := instantOf(r.now())
	i, err := air.ParseInvitation(frame)
	if err != nil {
		return Message{}, refusalOf(err)
	}
	token, err := aee.PeekToken(i.GroupSignature)
	if err != nil {
		return Message{}, ErrBadHello
	}
	who := senderKey{i.Event, token}
	scope, at, err := r.screenCall(who, i.Event, i.Message, now)
	if err != nil {
		return Message{}, err
	}
	signature, err := aee.ParseGroupSignature(i.GroupSignature)
	if err != nil {
		return Message{}, ErrBadHello
	}
	event, err := scope.Open()
	if err != nil {
		return Message{}, ErrUnknownEvent
	}
	if _, err := event.Verify(signature, i.Signed(scope)); err != nil {
		return Message{}, ErrBadHello
	}
	if err := r.acceptCall(who, at); err != nil {
		return Message{}, err
	}
	return Message{Token: token, Event: Event{i.Event}, Time: at.time(), Payload: i.Message.Payload()}, nil
}

// screenCall makes the cheap checks on an announcement or invitation, and pays
// for the costly ones.
func (r *Receiver) screenCall(who senderKey, e air.Event, m air.Message, now instant) (air.Scope, instant, error) {
	if e.Place == "" {
		return air.Scope{}, 0, ErrMalformed
	}
	at, err := r.tolerance.check(e, m, now)
	if err != nil {
		return air.Scope{}, 0, err
	}
	r.lock(now)
	defer r.mu.Unlock()
	scope, err := e.In(r.groups)
	switch {
	case err != nil:
		err = ErrUnknownEvent
	case r.blocked[who]:
		err = ErrBlocked
	case at <= max(r.invited[who], r.forgotten):
		err = ErrReplay
	case !r.invitations.spend(1, now):
		err = ErrOverBudget
	}
	return scope, at, err
}

func (r *Receiver) acceptCall(who senderKey, at instant) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if at <= max(r.invited[who], r.forgotten) {
		return ErrReplay
	}
	r.invited[who] = at
	return nil
}

// forgetCalls bounds the record of calls. It drops only stale ones, so a member
// that invites to ever new events cannot shut out anyone's fresh call; the
// budget bounds the rest.
func (r *Receiver) forgetCalls(now instant) {
	if len(r.invited) < maxInviters {
		return
	}
	maps.DeleteFunc(r.invited, func(_ senderKey, at instant) bool {
		stale := at < now.add(-r.tolerance.Duration)
		if stale {
			r.forgotten = max(r.forgotten, at)
		}
		return stale
	})
}
