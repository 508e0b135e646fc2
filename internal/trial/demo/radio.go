package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/trial/traffic"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// heard sums up the frames that the receiver has accepted.
type heard struct {
	frames, overhead int
	verifying        time.Duration
}

// transmit has a vehicle send now, and requires that the receiver gets just that.
func (d *demo) transmit(v *vehicle, compose composer) (obu.Frame, obu.Message, error) {
	var sent []byte
	frame, err := v.sender.Send(func(me obu.Pseudonym) []byte { sent = compose(me); return sent })
	if err != nil {
		return frame, obu.Message{}, fmt.Errorf("%s could not send: %w", v.id, err)
	}
	d.record(frame)
	start := time.Now()
	message, err := d.receiver.Receive(frame.Data)
	d.heard.verifying += time.Since(start)
	if err != nil {
		return frame, message, fmt.Errorf("a frame of %s was refused: %w", v.id, err)
	}
	if !bytes.Equal(message.Payload, sent) || message.Token != frame.From.Token {
		return frame, message, fmt.Errorf("a frame of %s arrived with another payload or token", v.id)
	}
	d.heard.frames++
	d.heard.overhead += len(frame.Data) - len(sent)
	return frame, message, nil
}

// roundOfMessages has each vehicle send once, and returns who each appeared to be.
func (d *demo) roundOfMessages(ctx context.Context, fleet []*vehicle) (seen []obu.Pseudonym, err error) {
	for lane, v := range fleet {
		frame, _, err := d.transmit(v, d.safetyMessage(v, traffic.Cruising(lane, 0)))
		if err := errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		seen = append(seen, frame.From)
	}
	return seen, nil
}

func (d *demo) broadcast(ctx context.Context) (string, error) {
	recording := d.Traffic
	if recording == nil {
		recording = traffic.Simulate(simulated, d.clock.Now(), 10*time.Second)
	}
	if err := d.playFirst(ctx, d.fleet, recording); err != nil {
		return "", err
	}
	h := d.heard
	return fmt.Sprintf("A roadside receiver verified %d of %d frames (senders: %d, time: %v).\nOn average a frame took %d µs, and added %d bytes to its payload.",
		h.frames, len(recording.Messages), recording.Stations, recording.Length().Round(time.Second),
		h.verifying.Microseconds()/int64(h.frames), h.overhead/h.frames), nil
}

// playFirst sets up the roadside unit, and plays.
func (d *demo) playFirst(ctx context.Context, fleet []*vehicle, recording *traffic.Recording) (err error) {
	config := obu.ReceiverConfig{Trust: d.offender().unit.Trust(), HelloRate: 2 * len(d.fleet), MaxSenders: 4 * len(d.fleet), Now: d.clock.Now}
	if d.receiver, err = obu.NewReceiver(config); err != nil {
		return err
	}
	if err := d.startRecording(); err != nil {
		return err
	}
	return d.play(ctx, fleet, recording)
}

// play has each station's vehicle send its messages. Recorded payloads go as they are.
func (d *demo) play(ctx context.Context, fleet []*vehicle, recording *traffic.Recording) error {
	for _, m := range recording.Messages {
		d.clock.Set(m.Time)
		v := fleet[m.Station]
		compose := func(obu.Pseudonym) []byte { return m.Payload }
		if recording != d.Traffic {
			compose = d.safetyMessage(v, payload.Decode(m.Payload))
		}
		_, _, err := d.transmit(v, compose)
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// A composer makes a payload for the pseudonym that it goes under.
type composer = func(obu.Pseudonym) []byte

// safetyMessage takes the station ID and the start of the count from the
// pseudonym: either would otherwise link the vehicle's tokens.
func (d *demo) safetyMessage(v *vehicle, claim payload.Claim) composer {
	return func(me obu.Pseudonym) []byte {
		if v.count++; v.station != me.StationID {
			v.station, v.count = me.StationID, int(me.StationID%128)
		}
		claim.Station = payload.Known(payload.Station(me.StationID + v.disguise))
		return claim.SafetyMessage(v.count, d.clock.Now())
	}
}

// nextSlot moves the clock to the start of the next slot.
func (d *demo) nextSlot() {
	schedule, now := d.kit.Group.Schedule(), d.clock.Now()
	d.clock.Set(now.Add(schedule.Slot - now.Sub(schedule.Start)%schedule.Slot))
}

// ghosts copies a vehicle's store into further units, as a cheat would.
func (d *demo) ghosts(offender *vehicle, count int) ([]*vehicle, error) {
	all := []*vehicle{offender}
	for len(all) < count {
		dir := fmt.Sprint(offender.dir, "-copy-", len(all))
		if err := os.CopyFS(dir, os.DirFS(offender.dir)); err != nil {
			return nil, err
		}
		ghost, err := d.openUnit(offender.id, dir, offender.unit.Trust())
		if err != nil {
			return nil, err
		}
		ghost.disguise = uint32(len(all))
		all = append(all, ghost)
	}
	return all, nil
}

func (d *demo) catchCheat(context.Context) (string, error) {
	d.nextSlot() // so that no slot ends in the middle of the step
	ghosts, err := d.ghosts(d.offender(), 5)
	if err != nil {
		return "", err
	}
	tokens := map[aee.Token]bool{}
	var last obu.Message
	for lane, ghost := range ghosts {
		d.pass(10 * time.Millisecond)
		if _, last, err = d.transmit(ghost, d.safetyMessage(ghost, traffic.Cruising(lane, 0))); err != nil {
			return "", err
		}
		tokens[last.Token] = true
	}
	if len(tokens) != 1 {
		return "", fmt.Errorf("one vehicle showed %d tokens", len(tokens))
	}

	genuine, err := d.fleet[0].sender.Send(d.safetyMessage(d.fleet[0], traffic.Cruising(0, 0)))
	if err != nil {
		return "", err
	}
	forged := slices.Clone(genuine.Data)
	forged[len(forged)-1] ^= 1
	d.record(obu.Frame{Data: forged, From: genuine.From})
	d.record(genuine)
	d.record(genuine)
	receive := func(frame []byte) error { _, err := d.receiver.Receive(frame); return err }
	return fmt.Sprintf("%d cars in %[1]d lanes all carry the token %.8s…, so they are one vehicle.\nA forged frame and a replayed one were refused.", len(ghosts), last.Token),
		errors.Join(
			expect("a forged frame", receive(forged), obu.ErrBadSignature),
			receive(genuine.Data),
			expect("a replayed frame", receive(genuine.Data), obu.ErrReplay),
		)
}

func (d *demo) changeSlot(ctx context.Context) (string, error) {
	d.pass(time.Second)
	before, err := d.roundOfMessages(ctx, d.fleet)
	if err != nil {
		return "", err
	}
	d.nextSlot()
	after, err := d.roundOfMessages(ctx, d.fleet)
	if err != nil {
		return "", err
	}
	for _, old := range before {
		if slices.ContainsFunc(after, func(p obu.Pseudonym) bool { return p.Token == old.Token || p.LinkID == old.LinkID }) {
			return "", fmt.Errorf("the token or link-layer ID of %.8s… carried over", old.Token)
		}
	}
	return fmt.Sprintf("In the next 10-minute slot, none of the %d tokens or link-layer IDs recurs.", len(before)), nil
}
