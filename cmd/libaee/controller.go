package main

// #include "bridge.h"
import "C"

import (
	"time"

	"github.com/aee-v2x/aee/pkg/aee/obu"
)

type controller struct {
	*obu.Controller
	callbacks gate
}

//export bridge_controller_open
func bridge_controller_open(handle *C.aee_receiver, id *C.const_identity, out **C.aee_controller) C.aee_status {
	return with(handle, clearOut(out) || id == nil, func(r *receiver) error {
		c := new(controller)
		roadside, err := c.callbacks.identity(id)
		if err != nil {
			return err
		}
		if c.Controller, err = obu.NewController(r.Receiver, roadside.Key, roadside.Chain); err == nil {
			*out = newHandle[C.aee_controller](c)
		}
		return err
	})
}

//export bridge_controller_close
func bridge_controller_close(handle *C.aee_controller) {
	if c, ok := release[*controller](handle); ok {
		c.callbacks.close()
	}
}

//export bridge_controller_start_event
func bridge_controller_start_event(handle *C.aee_controller, seconds C.uint32_t, out *C.aee_event) C.aee_status {
	return with(handle, out == nil, func(c *controller) error {
		e, err := c.StartEvent(duration(seconds, time.Second))
		*out = cEvent(e)
		return err
	})
}

//export bridge_controller_announce
func bridge_controller_announce(handle *C.aee_controller, payload C.aee_bytes, out *C.aee_buffer) C.aee_status {
	return with(handle, out == nil, func(c *controller) error { return fillWith(payload, out, c.Announce) })
}

//export bridge_controller_command
func bridge_controller_command(handle *C.aee_controller, event *C.const_event, to *C.const_token, payload C.aee_bytes, out *C.aee_buffer) C.aee_status {
	return withEvent(handle, event, to == nil || out == nil, func(c *controller, e obu.Event) error {
		return fillWith(payload, out, func(data []byte) ([]byte, error) { return c.Command(e, goToken(to), data) })
	})
}
