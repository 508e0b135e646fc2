package main

// #include "bridge.h"
import "C"

import (
	"fmt"
	"sync"
	"time"

	"github.com/aee-v2x/aee/pkg/aee/obu"
)

type loop struct {
	*obu.Loop
	callbacks gate
	compose   C.aee_compose_fn
	user      user
	renews    *unit // or nil

	polling sync.Mutex
	payload func(obu.Pseudonym) []byte // composes into the buffer of the poll at hand
}

//export bridge_loop_open
func bridge_loop_open(handle *C.aee_unit, hearing *C.aee_receiver, config *C.const_loop_config, out **C.aee_loop) C.aee_status {
	return with(handle, clearOut(out) || config == nil, func(u *unit) (err error) {
		r, ok := lookup[*receiver](hearing)
		switch {
		case !ok:
			return errHandle
		case config.report == nil || (config.issuer == nil) != (config.device == nil):
			return fmt.Errorf("%w: a loop has report, and both issuer and device or neither", errArgument)
		}
		l, report := &loop{compose: config.compose, user: userAt(&config.user)}, config.report
		cfg := obu.LoopConfig{
			Unit: u.Unit, Receiver: r.Receiver, Interval: duration(config.interval_ms, time.Millisecond), AheadSlots: int(config.ahead_slots),
			Report: func(err error) { l.callbacks.report(report, l.user, err, time.Time{}) },
		}
		if l.compose != nil {
			cfg.Compose = func(p obu.Pseudonym) []byte { return l.payload(p) }
		}
		if config.issuer != nil {
			if cfg.Renewer, err = u.client(&l.callbacks, config.issuer, config.device); err != nil {
				return err
			}
			if u.renewing.Swap(true) {
				return errRenewing
			}
			l.renews = u
		}
		if l.Loop, err = obu.NewLoop(cfg); err != nil {
			l.release()
			return fmt.Errorf("%w: %w", errArgument, err)
		}
		*out = newHandle[C.aee_loop](l)
		return nil
	})
}

func (l *loop) release() {
	l.callbacks.close()
	if l.renews != nil {
		l.renews.renewing.Store(false)
	}
}

//export bridge_loop_close
func bridge_loop_close(handle *C.aee_loop) {
	if l, ok := release[*loop](handle); ok {
		l.Close()
		l.release()
	}
}

//export bridge_loop_poll
func bridge_loop_poll(handle *C.aee_loop, out *C.aee_frame, waitOut *C.uint32_t) C.aee_status {
	if waitOut != nil {
		*waitOut = 100 // so that a program that goes on after a bad argument does not spin
	}
	return with(handle, out == nil || waitOut == nil, func(l *loop) error {
		l.polling.Lock()
		defer l.polling.Unlock()
		return send(func(payload func(obu.Pseudonym) []byte) (obu.Frame, error) {
			l.payload = payload
			frame, wait, err := l.Poll()
			*waitOut = C.uint32_t((wait + time.Millisecond - 1) / time.Millisecond)
			return frame, err
		}, l.compose, l.user, out)
	})
}

//export bridge_loop_receive
func bridge_loop_receive(handle *C.aee_loop, frames *C.const_bytes, count C.size_t, messages *C.aee_message, statuses *C.aee_status) C.aee_status {
	return with(handle, false, func(l *loop) error { return deliverBatch(frames, count, messages, statuses, l.Receive) })
}
