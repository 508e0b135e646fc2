package obu

import (
	"crypto/sha256"
	"math/rand/v2"
	"time"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// An introduction is a quick series of hellos, so that a neighbour who loses some
// still hears one. These are the milliseconds after the first between which the
// others fall due.
//
// At 10 Hz, the first half second has three, and a fourth for one sender in 15.
// Fewer would leave over 3 % unheard at 30 % loss. More would take 144 senders,
// who all begin with the slot, past 4 Mbit/s.
var laterHellos = [...]struct{ from, to instant }{{50, 150}, {210, 290}, {380, 680}, {750, 1050}}

const (
	introduction = 1 + len(laterHellos)

	// Anyone can forge a stranger, so the hellos that answer them are limited: a
	// pseudonym starts with answersInHand, and earns one in each answerPeriod.
	answersInHand = 10
	answerPeriod  = 4 * time.Second
	// answerPause keeps an answer from running on from the hello before it.
	answerPause = 250 * time.Millisecond
	maxMet      = 4096

	// The channel is busiest as a slot begins, so just before that no answer starts,
	// and a hello waits as long as it may.
	closing = 500 * time.Millisecond
)

// A helloSchedule decides which of a pseudonym's messages carry its hello. All
// of it starts afresh with the token, so no timing links two pseudonyms.
type helloSchedule struct {
	token    aee.Token
	closes   instant
	interval time.Duration
	random   *rand.Rand

	lastMessage, lastHello instant
	due                    instant

	began      instant // the series at hand
	sent, left int

	paidUntil instant // when the answers so far will have been earned back
	met       map[air.Tag]bool
}

func newHelloSchedule(e air.Event, token aee.Token, interval time.Duration) helloSchedule {
	return helloSchedule{
		token: token, closes: endOf(e).add(-closing), interval: interval,
		random: randomFrom("hello-schedule", token), left: introduction, met: map[air.Tag]bool{},
	}
}

// randomFrom returns a source for one use under one token. Nobody can foresee a
// token, and what is drawn from it tells an observer nothing that it does not.
func randomFrom(use string, token aee.Token) *rand.Rand {
	return rand.New(rand.NewChaCha8(sha256.Sum256(hashinput.Frame(use, token[:]))))
}

func between(random *rand.Rand, from, to instant) instant {
	return from + instant(random.Int64N(int64(max(to-from, 1))))
}

// next counts a message, and reports whether it carries the hello.
func (h *helloSchedule) next(now instant, asked bool) (full bool) {
	// Between a slow sender's messages, every gap would round to the same count.
	slow := now >= h.lastMessage.add(h.interval*3/10)
	steppedBack := now <= h.lastHello.add(-h.interval)
	h.lastMessage = now
	if full = asked || now >= h.due || steppedBack || slow && h.random.IntN(3) == 0; !full {
		return false
	}

	// The gaps are uneven, so that forwarding every n-th frame hides nobody. They
	// end short of the interval, to allow for a timer's jitter.
	latest := now.add(h.interval / 20 * 19)
	h.lastHello, h.due = now, between(h.random, now.add(h.interval/20*13), latest)
	if h.left > 0 {
		if h.sent == 0 {
			h.began = now
		}
		h.sent, h.left = h.sent+1, h.left-1
	}
	if h.left > 0 {
		window := laterHellos[h.sent-1]
		h.due = min(h.due, max(h.began+between(h.random, window.from, window.to), now+laterHellos[0].from))
	} else if h.due >= h.closes.add(closing/2) {
		h.due = latest
	}
	return true
}

// meets notes a sender, and reports whether it was a stranger until now.
func (h *helloSchedule) meets(sender air.Tag) bool {
	if h.met == nil || h.met[sender] { // before its first message, a unit has nothing to add
		return false
	}
	if len(h.met) == maxMet {
		clear(h.met)
	}
	h.met[sender] = true
	return true
}

// answer plans up to n hellos for a stranger, who is likely not to know this
// sender either.
func (h *helloSchedule) answer(n int, now instant) {
	if served := h.left >= min(n, 2); served || now >= h.closes {
		return
	}
	paidUntil := max(h.paidUntil, now)
	n = min(n, int((now.add(answersInHand*answerPeriod)-paidUntil)/instant(answerPeriod.Milliseconds())))
	if n <= h.left {
		return
	}
	h.paidUntil = paidUntil.add(time.Duration(n) * answerPeriod)
	h.sent, h.left = 0, n
	h.due = h.lastHello.add(min(answerPause, h.interval/2))
}

// earlyMoments returns n moments in the minute before a slot, one in each equal
// part of it. The margins are for receivers whose clocks differ.
func earlyMoments(next air.Event, token aee.Token, n int) []instant {
	span := min(helloLead, next.Length())
	margin := min(defaultTolerance, span/4)
	first, part := startOf(next).add(margin-span), (span-2*margin)/time.Duration(n)
	random, moments := randomFrom("early-hello", token), make([]instant, n)
	for i := range moments {
		from := first.add(time.Duration(i) * part)
		moments[i] = between(random, from, from.add(part))
	}
	return moments
}
