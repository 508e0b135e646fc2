package playback

import aeev1 "github.com/aee-v2x/aee/api/aee/v1"

// ForFiling returns the subject in the form that the opener takes.
func (s *Subject) ForFiling() *aeev1.CaseSubject {
	event := s.Sender.Event()
	group := event.Group().ID()
	subject := &aeev1.CaseSubject{
		GroupId: group[:], Epoch: uint32(event.Epoch()), Event: event.Name(),
		Message: s.Sender.Message(), Signature: s.Sender.Signature().Bytes(),
	}
	for _, m := range s.Messages {
		subject.EventMessages = append(subject.EventMessages, &aeev1.EventMessage{Message: m.Message, Signature: m.Signature.Bytes()})
	}
	return subject
}
