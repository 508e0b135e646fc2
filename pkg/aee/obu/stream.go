package obu

import (
	"errors"
	"sync"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A stream is a series of messages, some of which carry the hello.
type stream struct {
	unit *Unit

	mu    sync.Mutex
	token aee.Token // of its last message
}

type helloRule bool

const (
	helloIfDue  helloRule = false
	helloAlways helloRule = true
)

func (s *stream) send(p *eventSigner, now instant, compose func(Pseudonym) []byte, hello helloRule) (Frame, error) {
	if compose == nil {
		return Frame{}, errors.New("there is no function to compose the payload")
	}
	message, err := s.unit.message(p, now, compose)
	if err != nil {
		return Frame{}, err
	}
	signature, err := p.signer.EventSign(message)
	if err != nil {
		return Frame{}, err
	}
	token := p.pseudonym.Token
	frame := air.Frame{Kind: air.Short, Tag: air.TokenTag(token), EventSignature: signature.Bytes(), Message: message}

	p.mu.Lock()
	if p.schedule.token != token {
		p.schedule = newHelloSchedule(p.scope.Event, token, s.unit.helloInterval)
	}
	if p.schedule.next(now, hello == helloAlways) {
		frame.Kind, frame.Tag, frame.GroupSignature = air.Full, p.tag, p.hello
	}
	p.mu.Unlock()

	s.mu.Lock()
	changed := token != s.token
	s.token = token
	s.mu.Unlock()
	return Frame{Data: frame.Bytes(), From: p.pseudonym, Changed: changed}, nil
}

// message dates the payload that compose returns, if the unit may send now.
func (u *Unit) message(p *eventSigner, now instant, compose func(Pseudonym) []byte) (air.Message, error) {
	if err := u.ready(p); err != nil {
		return nil, err
	}
	if err := u.use(now); err != nil {
		return nil, err
	}
	return p.date(compose(p.pseudonym), now)
}
