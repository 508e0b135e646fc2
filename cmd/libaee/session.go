package main

// #include "bridge.h"
import "C"

import (
	"time"

	"github.com/aee-v2x/aee/pkg/aee/obu"
)

//export bridge_join_announced
func bridge_join_announced(handle *C.aee_unit, heardBy *C.aee_receiver, event *C.const_event, out **C.aee_session) C.aee_status {
	return withEvent(handle, event, clearOut(out), func(u *unit, e obu.Event) error {
		r, ok := lookup[*receiver](heardBy)
		if !ok {
			return errHandle
		}
		a, err := r.announcement(e)
		if err != nil {
			return err
		}
		s, err := u.JoinAnnounced(a)
		if err == nil {
			*out = newHandle[C.aee_session](s)
		}
		return err
	})
}

//export bridge_join
func bridge_join(handle *C.aee_unit, event *C.const_event, out **C.aee_session) C.aee_status {
	return withEvent(handle, event, clearOut(out), func(u *unit, e obu.Event) error {
		s, err := u.Join(e)
		if err == nil {
			*out = newHandle[C.aee_session](s)
		}
		return err
	})
}

//export bridge_start_event
func bridge_start_event(handle *C.aee_unit, place *C.const_char, seconds C.uint32_t, event *C.aee_event, out **C.aee_session) C.aee_status {
	return with(handle, clearOut(out) || place == nil || event == nil, func(u *unit) error {
		s, err := u.StartEvent(C.GoString(place), duration(seconds, time.Second))
		if err == nil {
			*event, *out = cEvent(s.Event()), newHandle[C.aee_session](s)
		}
		return err
	})
}

//export bridge_session_close
func bridge_session_close(handle *C.aee_session) { release[*obu.Session](handle) }

//export bridge_session_send
func bridge_session_send(handle *C.aee_session, compose C.aee_compose_fn, user C.uintptr_t, out *C.aee_frame) C.aee_status {
	return with(handle, compose == nil || out == nil, func(s *obu.Session) error { return send(s.Send, compose, user, out) })
}

//export bridge_session_send_full
func bridge_session_send_full(handle *C.aee_session, compose C.aee_compose_fn, user C.uintptr_t, out *C.aee_frame) C.aee_status {
	return with(handle, compose == nil || out == nil, func(s *obu.Session) error { return send(s.SendFull, compose, user, out) })
}

//export bridge_session_pseudonym
func bridge_session_pseudonym(handle *C.aee_session, out *C.aee_pseudonym) C.aee_status {
	return with(handle, out == nil, func(s *obu.Session) error {
		*out = cPseudonym(s.Pseudonym())
		return nil
	})
}

//export bridge_session_invite
func bridge_session_invite(handle *C.aee_session, payload C.aee_bytes, out *C.aee_frame) C.aee_status {
	return with(handle, out == nil, func(s *obu.Session) error {
		data, err := view(payload)
		if err != nil {
			return err
		}
		frame, err := s.Invite(data)
		if err != nil {
			return err
		}
		return fillFrame(out, frame)
	})
}

//export bridge_session_receive_command
func bridge_session_receive_command(handle *C.aee_session, frame C.aee_bytes, out *C.aee_message) C.aee_status {
	return with(handle, out == nil, func(s *obu.Session) error {
		return deliver(frame, out, func(data []byte) (obu.Message, error) {
			c, err := s.ReceiveCommand(data)
			if err != nil {
				return obu.Message{}, err
			}
			return obu.Message{Token: s.Pseudonym().Token, Event: s.Event(), Time: c.Time, Payload: c.Payload}, nil
		})
	})
}
