package playback

import (
	"context"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

const maxSenders = 500_000

// A Sender is one token whose hello verified.
type Sender struct {
	Token       aee.Token
	Event       obu.Event
	Messages    int
	First, Last time.Time // when it was heard
}

// Senders lists the senders of a capture, in the order of their first frames.
func (p *Player) Senders(ctx context.Context, r *recording.Recording) ([]Sender, error) {
	type key struct {
		token aee.Token
		event obu.Event
	}
	var senders []Sender
	index := map[key]int{}
	for v, err := range p.Play(ctx, r) {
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
				return nil, fmt.Errorf("the recording has more than %d senders; split it", maxSenders)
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
