package search

import (
	"context"
	"slices"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A gatherer is the second reading.
type gatherer struct {
	*search
	events     map[air.Tag][]*event
	candidates map[air.Tag]*candidate
	known      map[air.Tag]bool // each token tag that has a hello: whether the event of one is known
	hellos     map[helloKey]*hello
	seen       map[string]bool // event tags with their group signatures
}

type helloKey struct {
	event *event
	token aee.Token
}

// gather returns the candidates that have something to add to the answer.
func (s *search) gather(ctx context.Context, x *index) (kept []*candidate, err error) {
	g := &gatherer{s, x.events, map[air.Tag]*candidate{}, map[air.Tag]bool{}, map[helloKey]*hello{}, map[string]bool{}}
	for key, wanted := range x.hellos {
		if !wanted {
			continue
		}
		g.known[key.token] = g.known[key.token] || x.events[key.event] != nil
		if s.Near == nil || x.near[key.token] {
			g.expect(key)
		}
	}
	if err := s.read(ctx, Selecting, g.take); err != nil {
		return nil, err
	}
	for _, c := range g.candidates {
		if c.near || s.tokensOnly() {
			kept = append(kept, c)
		} else {
			s.result.NotAsked += len(c.messages)
		}
	}
	return kept, nil
}

// expect makes room for a sender, if its event reaches into the period.
func (g *gatherer) expect(key tags) {
	for _, e := range g.events[key.event] {
		period := g.millis(e.Event)
		if period.empty() {
			continue
		}
		c := g.candidates[key.token]
		if c == nil {
			c = new(candidate)
			g.candidates[key.token] = c
		}
		c.period, c.longest = c.period.cover(period), max(c.longest, e.Length().Milliseconds())
	}
}

func (g *gatherer) take(heard recording.Frame) {
	f, err := air.Parse(heard.Data)
	if err != nil {
		return // the first reading has counted it
	}
	token, tag := tokenOf(f)
	c := g.candidates[tag]
	if c != nil && f.Kind != air.Short && g.wants(token) {
		g.takeHello(c, token, f, heard.Data[1:1+len(f.Tag)+len(f.GroupSignature)])
	}
	switch {
	case f.Kind == air.Hello:
	case c == nil:
		g.pass(tag)
	case int64(f.Message.Millis()) >= c.longest:
		g.result.LeftOut[OutsideEvent]++
	case !c.period.holds(int64(f.Message.Millis())):
		g.result.NotAsked++
	default:
		c.messages = append(c.messages, message{slices.Concat(f.EventSignature, f.Message), heard.Time.UnixMilli(), heard.Receiver})
		c.near = c.near || g.Near.Holds(payload.Decode(f.Message.Payload()))
		if dropped := c.thin(); dropped > 0 {
			g.result.LeftOut[Duplicate] += dropped
		}
	}
}

func (g *gatherer) takeHello(c *candidate, token aee.Token, f air.Frame, tagged []byte) {
	if g.seen[string(tagged)] {
		return
	}
	g.seen[string(tagged)] = true
	for _, e := range g.events[f.Tag] {
		h := g.hellos[helloKey{e, token}]
		if h == nil {
			h = &hello{event: e}
			g.hellos[helloKey{e, token}], c.hellos = h, append(c.hellos, h)
		}
		h.signatures = append(h.signatures, slices.Clone(f.GroupSignature))
	}
}

// pass counts a message that is not kept.
func (g *gatherer) pass(tag air.Tag) {
	switch eventKnown, hasHello := g.known[tag]; {
	case hasHello && !eventKnown:
		g.result.LeftOut[UnknownEvent]++
	case !hasHello && len(g.Tokens) == 0:
		g.result.LeftOut[NoHello]++
	default:
		g.result.NotAsked++
	}
}
