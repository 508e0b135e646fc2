package playback

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// Limits on what is gathered from a capture.
const (
	maxSenders = 500_000
	maxPicked  = 64 << 20 // bytes of one sender's frames
	minPrefix  = 8        // hex digits
)

// A Sender is one token whose hello verified.
type Sender struct {
	Token       aee.Token
	Event       obu.Event
	Messages    int
	First, Last time.Time // when it was heard
}

// Senders lists the senders of a capture, in the order of their first frames.
func (p *Player) Senders(ctx context.Context, path string) ([]Sender, error) {
	type key struct {
		token aee.Token
		event obu.Event
	}
	var senders []Sender
	index := map[key]int{}
	for v, err := range p.Play(ctx, path) {
		if err != nil {
			return nil, err
		}
		k := key{v.Message.Token, v.Message.Event}
		if k.token == (aee.Token{}) {
			continue
		}
		i, ok := index[k]
		if !ok {
			if i = len(senders); i == maxSenders {
				return nil, fmt.Errorf("%s has more than %d senders; split it", path, maxSenders)
			}
			index[k] = i
			senders = append(senders, Sender{Token: k.token, Event: k.event, First: v.Time, Last: v.Time})
		}
		if v.Accepted() {
			senders[i].Messages++
			senders[i].Last = v.Time
		}
	}
	return senders, nil
}

// A Subject is what one sender signed.
type Subject struct {
	Sender   *aee.Sender
	Messages []aee.SignedMessage // those accepted, in the order heard
}

// Pick returns the one sender of a capture whose token starts with a prefix in hex.
func Pick(ctx context.Context, trustDir, path string, flags Flags, prefix string) (*Subject, error) {
	prefix = strings.ToLower(strings.TrimSpace(prefix))
	if len(prefix) < minPrefix || strings.Trim(prefix, "0123456789abcdef") != "" {
		return nil, fmt.Errorf("token %s: give at least its first %d hex digits, as `aee receive --senders` lists them", text.Quote(prefix), minPrefix)
	}
	p, err := NewPlayer(trustDir, flags)
	if err != nil {
		return nil, err
	}
	var subject *Subject
	var first obu.Message
	size := 0
	for v, err := range p.Play(ctx, path) {
		if err != nil {
			return nil, err
		}
		m := v.Message
		switch {
		case m.Token == (aee.Token{}) || !strings.HasPrefix(m.Token.String(), prefix):
			continue
		case subject == nil:
			first, subject = m, new(Subject)
			if subject.Sender, err = p.sender(m); err != nil {
				return nil, err
			}
		case m.Token != first.Token || m.Event != first.Event:
			return nil, errors.New("more than one sender's token starts with that; give more digits")
		}
		if !v.Accepted() {
			continue
		}
		if size += len(v.Data); size > maxPicked {
			return nil, fmt.Errorf("the sender's messages pass %d MiB; cut the capture down to the incident", maxPicked>>20)
		}
		if err := subject.add(v.Data); err != nil {
			return nil, err
		}
	}
	if subject == nil {
		return nil, fmt.Errorf("%s has no verified sender with token %s; list them with `aee receive --senders`, and give --event for a roadside event", path, text.Quote(prefix))
	}
	return subject, nil
}

// sender asks the receiver for the hello that it verified. The frame at hand
// will not do: a known sender's hello is skipped, so it may be anything.
func (p *Player) sender(m obu.Message) (*aee.Sender, error) {
	var exported bytes.Buffer
	if err := p.receiver.Export(&exported, m.Event, m.Token); err != nil {
		return nil, err
	}
	row, err := capture.NewReader(&exported).Read()
	if err != nil {
		return nil, err
	}
	hello, err := air.Parse(row.Data)
	if err != nil {
		return nil, err
	}
	signature, err := aee.ParseGroupSignature(hello.GroupSignature)
	if err != nil {
		return nil, err
	}
	g, epoch, err := p.trust.Directory().Groups().At(m.Event.Start())
	if err != nil {
		return nil, err
	}
	event, err := g.Event(epoch, m.Event.Name())
	if err != nil {
		return nil, err
	}
	return event.Verify(signature, nil)
}

func (s *Subject) add(data []byte) error {
	frame, err := air.Parse(data)
	if err != nil {
		return err
	}
	signature, err := aee.ParseEventSignature(frame.EventSignature)
	if err != nil {
		return err
	}
	s.Messages = append(s.Messages, aee.SignedMessage{Sender: s.Sender, Signature: signature, Message: frame.Message})
	return nil
}
