package main

import (
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

// A controller serves vehicles in the order of their arrival. One vehicle has
// one token in the event, so none can take two places in the queue.
type controller struct {
	receiver   *obu.Receiver
	controller *obu.Controller
	event      obu.Event
	now        func() time.Time
	say        func(string, ...any)

	queue     []aee.Token
	announced time.Time
	commanded time.Time
}

func newController(trustDir, identity string, now func() time.Time, say func(string, ...any)) (*controller, error) {
	trust, err := obu.OpenTrust(trustDir)
	if err != nil {
		return nil, err
	}
	roadside, err := enrol.LoadDevice(identity+".pem", identity+".key")
	if err != nil {
		return nil, err
	}
	c := &controller{now: now, say: say}
	if c.receiver, err = obu.NewReceiver(obu.ReceiverConfig{Trust: trust, Now: now}); err != nil {
		return nil, err
	}
	if c.controller, err = obu.NewController(c.receiver, roadside.Key, roadside.Chain); err != nil {
		return nil, err
	}
	if c.event, err = c.controller.StartEvent(5 * time.Minute); err != nil {
		return nil, err
	}
	say("the controller starts an event at %s", c.event.Place())
	return c, nil
}

func (c *controller) step(heard [][]byte) (sent [][]byte, err error) {
	for _, result := range c.receiver.ReceiveBatch(heard) {
		if m := result.Message; result.Err == nil && m.Event == c.event {
			c.update(m.Token, string(m.Payload))
		}
	}
	if c.now().Sub(c.announced) >= time.Second {
		frame, err := c.controller.Announce(nil)
		if err != nil {
			return nil, err
		}
		sent, c.announced = append(sent, frame), c.now()
	}
	if len(c.queue) > 0 && c.now().Sub(c.commanded) >= 100*time.Millisecond {
		frame, err := c.controller.Command(c.event, c.queue[0], []byte("go"))
		if err != nil {
			return nil, err
		}
		sent, c.commanded = append(sent, frame), c.now()
	}
	return sent, nil
}

func (c *controller) update(token aee.Token, state string) {
	switch place := slices.Index(c.queue, token); {
	case place < 0 && strings.HasPrefix(state, "waiting"):
		c.queue = append(c.queue, token)
		c.say("the controller queues %x, %q", token[:4], state)
	case place >= 0 && state == "clear":
		c.queue = slices.Delete(c.queue, place, place+1)
	}
}
