// Package playback runs a capture through the SDK's receiver, on the capture's own
// clock.
package playback

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// Flags are the receiver's settings, for commands to embed.
type Flags struct {
	Events    []obu.Event   `name:"event" sep:"none" placeholder:"PLACE@START/LENGTH" help:"Also listen for this event, such as junction-1@2026-03-01T10:00:00Z/5m. Repeatable. Events that the capture itself announces need no flag."`
	Tolerance time.Duration `default:"2s" help:"How far a message's time may be from the capture's clock."`
	HelloRate int           `placeholder:"N" help:"Verify at most this many group signatures per second of the capture, as a unit would. By default, all."`
}

// A Verdict is what the receiver made of one frame.
type Verdict struct {
	capture.Frame
	// Reason is "accepted" if the frame delivered a message. Otherwise it is
	// the code of a refusal, or "announcement", "invitation" or "command".
	Reason  string
	Message obu.Message
}

const (
	accepted = "accepted"
	// unlimited is a hello rate that no capture reaches: offline, no frame is waiting.
	// The SDK's default is timed, and would make the verdicts depend on the machine.
	unlimited = 1e9
)

// Accepted reports whether the frame delivered a vehicle's message.
func (v Verdict) Accepted() bool { return v.Reason == accepted }

// A Player is a receiver whose clock is that of the frame at hand.
type Player struct {
	trust    *obu.Trust
	receiver *obu.Receiver
	now      time.Time
}

// NewPlayer returns a player that has heard nothing yet.
func NewPlayer(trustDir string, flags Flags) (*Player, error) {
	trust, err := obu.OpenTrust(trustDir)
	if err != nil {
		return nil, err
	}
	p := &Player{trust: trust, now: time.Unix(0, 0)}
	p.receiver, err = obu.NewReceiver(obu.ReceiverConfig{
		Trust: trust, Tolerance: flags.Tolerance, HelloRate: cmp.Or(flags.HelloRate, unlimited),
		History: -1, Now: func() time.Time { return p.now },
	})
	if err != nil {
		return nil, err
	}
	for _, e := range flags.Events {
		if err := p.receiver.Listen(e); err != nil {
			return nil, fmt.Errorf("--event %q: %w", e, err)
		}
	}
	return p, nil
}

// Trust returns what the player trusts.
func (p *Player) Trust() *obu.Trust { return p.trust }

// Play yields a verdict on each frame of a recording, and stops at an error. A
// verdict's bytes last until the next.
func (p *Player) Play(ctx context.Context, r *recording.Recording) iter.Seq2[Verdict, error] {
	return func(yield func(Verdict, error) bool) {
		for frame, err := range r.Frames(ctx) {
			if err := cmp.Or(err, ctx.Err()); err != nil {
				yield(Verdict{}, err)
				return
			}
			if !yield(p.hear(frame.Frame), nil) {
				return
			}
		}
	}
}

func (p *Player) hear(frame capture.Frame) Verdict {
	p.now = frame.Time
	v := Verdict{Frame: frame, Reason: accepted}
	var err error
	switch obu.KindOf(frame.Data) {
	case obu.KindAnnouncement:
		var a *obu.Announcement
		if a, err = p.receiver.ReceiveAnnouncement(frame.Data); err == nil {
			v.Reason, v.Message.Event = "announcement", a.Event()
			err = p.receiver.Listen(a.Event())
		}
	case obu.KindInvitation:
		var m obu.Message
		if m, err = p.receiver.ReceiveInvitation(frame.Data); err == nil {
			v.Reason, v.Message.Event = "invitation", m.Event
			err = p.receiver.Listen(m.Event)
		}
	case obu.KindCommand:
		v.Reason = "command" // only its addressee checks it
	default:
		v.Message, err = p.receiver.Receive(frame.Data)
	}
	if refusal, ok := errors.AsType[obu.Refusal](err); ok {
		v.Reason = refusal.Code()
	}
	return v
}
