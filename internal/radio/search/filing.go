package search

import (
	"errors"
	"fmt"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// Only returns the one sender of a result whose query named a token.
func (r *Result) Only() (*Sender, error) {
	switch len(r.Senders) {
	case 0:
		if !r.query.Since.IsZero() || !r.query.Until.IsZero() {
			return nil, errors.New("the recording has no verified sender with that token in that period; check --since, --until and --zone against `aee tracks --senders`")
		}
		return nil, errors.New("the recording has no verified sender with that token; list them with `aee tracks --senders`, and give --event for a roadside event")
	case 1:
		return r.Senders[0], nil
	}
	return nil, errors.New("more than one sender's token starts with that; give more digits")
}

// ForFiling returns the sender and its track in the form that the opener takes.
func (s *Sender) ForFiling() (*aeev1.CaseSubject, error) {
	if n := len(s.messages); n > evidence.MaxEventMessages {
		return nil, fmt.Errorf("the sender has %d messages, and a case takes %d; keep to the incident with --since and --until", n, evidence.MaxEventMessages)
	}
	subject := BareSubject(s.Sender)
	for _, m := range s.messages {
		subject.EventMessages = append(subject.EventMessages, &aeev1.EventMessage{Message: m.body(), Signature: m.signature()})
	}
	return subject, nil
}

// BareSubject returns a group signature alone in the form that the opener takes.
func BareSubject(sender *aee.Sender) *aeev1.CaseSubject {
	event := sender.Event()
	group := event.Group().ID()
	return &aeev1.CaseSubject{
		GroupId: group[:], Epoch: uint32(event.Epoch()), Event: event.Name(),
		Message: sender.Message(), Signature: sender.Signature().Bytes(),
	}
}
