package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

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
func (d *demo) transmit(v *vehicle, payload []byte) (obu.Frame, obu.Message, error) {
	frame, err := v.send(payload)
	if err != nil {
		return frame, obu.Message{}, fmt.Errorf("%s could not send: %w", v.id, err)
	}
	start := time.Now()
	message, err := d.receiver.Receive(frame.Data)
	d.heard.verifying += time.Since(start)
	if err != nil {
		return frame, message, fmt.Errorf("a frame of %s was refused: %w", v.id, err)
	}
	if !bytes.Equal(message.Payload, payload) || message.Token != frame.From.Token {
		return frame, message, fmt.Errorf("a frame of %s arrived with another payload or token", v.id)
	}
	d.heard.frames++
	d.heard.overhead += len(frame.Data) - len(payload)
	return frame, message, nil
}

// roundOfMessages has each vehicle send once, and returns who each appeared to be.
func (d *demo) roundOfMessages(ctx context.Context, fleet []*vehicle) (seen []obu.Pseudonym, err error) {
	for lane, v := range fleet {
		frame, _, err := d.transmit(v, traffic.Position(lane, 0))
		if err := errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		seen = append(seen, frame.From)
	}
	return seen, nil
}

func (d *demo) broadcast(ctx context.Context) (result string, err error) {
	config := obu.ReceiverConfig{Trust: d.offender().unit.Trust(), HelloRate: 2 * len(d.fleet), MaxSenders: 4 * len(d.fleet), Now: d.clock.Now}
	if d.receiver, err = obu.NewReceiver(config); err != nil {
		return "", err
	}
	recording := d.Traffic
	if recording == nil {
		recording = traffic.Simulate(simulated, d.clock.Now(), 10*time.Second)
	}
	for _, m := range recording.Messages {
		d.clock.Set(m.Time)
		_, _, err := d.transmit(d.fleet[m.Station], m.Payload)
		if err := errors.Join(err, ctx.Err()); err != nil {
			return "", err
		}
	}
	h := d.heard
	return lines("A roadside receiver verified %d of %d frames (senders: %d, time: %v).\nOn average a frame took %d µs, and added %d bytes to its payload.",
		h.frames, len(recording.Messages), recording.Stations, recording.Length().Round(time.Second),
		h.verifying.Microseconds()/int64(h.frames), h.overhead/h.frames), nil
}

// nextSlot moves the clock to the start of the next slot.
func (d *demo) nextSlot() {
	schedule, now := d.kit.Group.Schedule(), d.clock.Now()
	d.clock.Set(now.Add(schedule.Slot - now.Sub(schedule.Start)%schedule.Slot))
}

// ghosts copies the offender's store into further units, as a cheat would.
func (d *demo) ghosts(count int) ([]*vehicle, error) {
	offender := d.offender()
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
		all = append(all, ghost)
	}
	return all, nil
}

func (d *demo) catchCheat(context.Context) (string, error) {
	d.nextSlot() // so that no slot ends in the middle of the step
	ghosts, err := d.ghosts(5)
	if err != nil {
		return "", err
	}
	tokens := map[aee.Token]bool{}
	for lane, ghost := range ghosts {
		d.pass(10 * time.Millisecond)
		if _, d.suspect, err = d.transmit(ghost, traffic.Position(lane, 0)); err != nil {
			return "", err
		}
		tokens[d.suspect.Token] = true
	}
	if len(tokens) != 1 {
		return "", fmt.Errorf("one vehicle showed %d tokens", len(tokens))
	}

	genuine, err := d.fleet[0].send(traffic.Position(0, 0))
	if err != nil {
		return "", err
	}
	forged := slices.Clone(genuine.Data)
	forged[len(forged)-1] ^= 1
	receive := func(frame []byte) error { _, err := d.receiver.Receive(frame); return err }
	return lines("%d cars in %[1]d lanes all carry the token %.8s…, so they are one vehicle.\nA forged frame and a replayed one were refused.", len(ghosts), d.suspect.Token),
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
	return lines("In the next 10-minute slot, none of the %d tokens or link-layer IDs recurs.", len(before)), nil
}
