package search

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/aee-v2x/aee/internal/radio/track"
	"github.com/aee-v2x/aee/pkg/aee"
)

// How many messages repay building a table.
const (
	worthSenderTable = 32
	worthEventTable  = 256
)

// A verdict is what became of a message. With several senders under one tag, the highest counts.
type verdict uint8

const (
	badHello verdict = iota
	outsideEvent
	outsidePeriod
	badSignature
	duplicate
	verified
)

var reasons = map[verdict]Reason{badHello: BadHello, outsideEvent: OutsideEvent, badSignature: BadSignature, duplicate: Duplicate}

// verify turns the candidates into the result, an event at a time, so that only
// one event's table is held.
func (s *search) verify(ctx context.Context, candidates []*candidate) error {
	var done, total int64
	for _, c := range candidates {
		total += int64(len(c.messages))
	}
	s.progress(Verifying, 0, max(total, 1)) // 0 would mean that it is not known
	if err := s.verifyHellos(ctx, candidates); err != nil {
		return err
	}
	byEvent, messages := map[*aee.Event][]*candidate{}, map[*aee.Event]int{}
	for _, c := range candidates {
		var e *aee.Event // nil if no hello verified
		if c.hellos = slices.DeleteFunc(c.hellos, func(h *hello) bool { return h.sender == nil }); len(c.hellos) > 0 {
			e = c.hellos[0].sender.Event()
		}
		byEvent[e], messages[e] = append(byEvent[e], c), messages[e]+len(c.messages)
	}

	var mu sync.Mutex
	clocks := clockReadings{}
	for e, candidates := range byEvent {
		if messages[e] >= worthEventTable {
			e.Precompute()
		}
		err := inParallel(ctx, candidates, func(c *candidate) error {
			senders, verdicts, readings := s.verifyMessages(c)
			mu.Lock()
			defer mu.Unlock()
			s.result.add(senders, verdicts)
			clocks.add(readings)
			done += int64(len(c.messages))
			s.progress(Verifying, done, max(total, 1))
			c.messages = nil
			return nil
		})
		if e.DropTable(); err != nil {
			return err
		}
	}
	s.result.Clocks = clocks.summarise(s.recording)
	return nil
}

// verifyMessages returns a candidate's senders, and a verdict on each of its messages.
func (s *search) verifyMessages(c *candidate) (senders []*Sender, verdicts []verdict, clocks clockReadings) {
	slices.SortFunc(c.messages, compareMessages)
	verdicts, clocks = make([]verdict, len(c.messages)), clockReadings{}
	for _, h := range c.hellos {
		sender := &Sender{Sender: h.sender}
		for i, v := range s.check(h, c.messages) {
			if m := c.messages[i]; v == verified {
				if n := len(sender.messages); n > 0 && bytes.Equal(sender.messages[n-1].body(), m.body()) {
					v = duplicate
				} else {
					sender.messages = append(sender.messages, m)
				}
				clocks.read(m, h.event.At(m.body().Millis()))
			}
			verdicts[i] = max(verdicts[i], v)
		}
		bodies := make([][]byte, len(sender.messages))
		for i, m := range sender.messages {
			bodies[i] = m.body()
		}
		sender.Track = track.New(h.event.Name(), bodies)
		senders = append(senders, sender)
	}
	return senders, verdicts, clocks
}

// check says of each message whether this sender signed it in the period. It
// verifies exact copies once.
func (s *search) check(h *hello, messages []message) []verdict {
	verdicts := make([]verdict, len(messages))
	isCopy := func(i int) bool { return i > 0 && bytes.Equal(messages[i].signed, messages[i-1].signed) }
	var batch []aee.SignedMessage
	var of []int
	for i, m := range messages {
		switch millis := m.body().Millis(); {
		case isCopy(i):
		case !h.event.Holds(millis):
			verdicts[i] = outsideEvent
		case !s.during(h.event.At(millis)):
			verdicts[i] = outsidePeriod
		default:
			verdicts[i] = badSignature
			if signature, err := aee.ParseEventSignature(m.signature()); err == nil {
				batch, of = append(batch, aee.SignedMessage{Sender: h.sender, Signature: signature, Message: m.body()}), append(of, i)
			}
		}
	}
	if len(batch) >= worthSenderTable {
		h.sender.Precompute()
		defer h.sender.DropTable()
	}
	for j, err := range aee.VerifyBatch(batch) {
		if err == nil {
			verdicts[of[j]] = verified
		}
	}
	for i := range verdicts {
		if isCopy(i) {
			verdicts[i] = verdicts[i-1]
		}
	}
	return verdicts
}
