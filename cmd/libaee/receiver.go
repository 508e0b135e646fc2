package main

// #include "bridge.h"
import "C"

import (
	"bytes"
	"fmt"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/aee-v2x/aee/pkg/aee/obu"
)

const (
	maxBatch     = 1 << 16
	maxAnnounced = 32
)

type receiver struct {
	*obu.Receiver
	callbacks gate

	// Keeping announcements here spares C a handle to free for each.
	mu        sync.Mutex
	announced []*obu.Announcement
}

func (r *receiver) remember(a *obu.Announcement) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.announced = slices.DeleteFunc(r.announced, func(old *obu.Announcement) bool { return old.Event() == a.Event() })
	r.announced = append(r.announced[max(len(r.announced)+1-maxAnnounced, 0):], a)
}

func (r *receiver) announcement(e obu.Event) (*obu.Announcement, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, a := range r.announced {
		if a.Event() == e {
			return a, nil
		}
	}
	return nil, obu.ErrUnknownEvent
}

//export aee_kind_of
func aee_kind_of(frame C.aee_bytes) C.aee_kind {
	data, _ := view(frame)
	return C.aee_kind(obu.KindOf(data)) // the header gives them the same numbers
}

//export aee_receiver_open
func aee_receiver_open(config *C.const_receiver_config, out **C.aee_receiver) C.aee_status {
	return call(func() error {
		if clearOut(out) || config == nil || config.trust_dir == nil {
			return errNull
		}
		trust, err := obu.OpenTrust(C.GoString(config.trust_dir))
		if err != nil {
			return err
		}
		r := new(receiver)
		r.Receiver, err = obu.NewReceiver(obu.ReceiverConfig{
			Trust: trust, Tolerance: duration(config.tolerance_ms, time.Millisecond),
			HelloRate: int(config.hello_rate), MaxSenders: int(config.max_senders),
			TableMemory: int(config.table_memory), History: int(config.history),
			Now: r.callbacks.clock(&config.clock),
		})
		if err != nil {
			return fmt.Errorf("%w: %w", errArgument, err)
		}
		*out = newHandle[C.aee_receiver](r)
		return nil
	})
}

//export aee_receiver_close
func aee_receiver_close(handle *C.aee_receiver) {
	if r, ok := release[*receiver](handle); ok {
		r.callbacks.close()
	}
}

//export aee_receive
func aee_receive(handle *C.aee_receiver, frame C.aee_bytes, out *C.aee_message) C.aee_status {
	return with(handle, out == nil, func(r *receiver) error { return deliver(frame, out, r.Receive) })
}

//export aee_receive_batch
func aee_receive_batch(handle *C.aee_receiver, frames *C.const_bytes, count C.size_t, messages *C.aee_message, statuses *C.aee_status) C.aee_status {
	return with(handle, count > 0 && (frames == nil || messages == nil || statuses == nil), func(r *receiver) (err error) {
		if count > maxBatch {
			return fmt.Errorf("%w: a batch has %d frames at most", errArgument, maxBatch)
		}
		in, views := unsafe.Slice(frames, count), make([][]byte, count)
		for i := range views {
			if views[i], err = view(in[i]); err != nil {
				return err
			}
		}
		for i, result := range r.ReceiveBatch(views) {
			out := &unsafe.Slice(messages, count)[i]
			wipe(out)
			*out = cMessage(result.Message, in[i])
			unsafe.Slice(statuses, count)[i] = statusOf(result.Err)
		}
		return nil
	})
}

//export aee_receive_announcement
func aee_receive_announcement(handle *C.aee_receiver, frame C.aee_bytes, out *C.aee_message) C.aee_status {
	return with(handle, out == nil, func(r *receiver) error {
		return deliver(frame, out, func(data []byte) (obu.Message, error) {
			a, err := r.ReceiveAnnouncement(data)
			if err != nil {
				return obu.Message{}, err
			}
			r.remember(a)
			return obu.Message{Event: a.Event(), Time: a.Time(), Payload: a.Payload()}, nil
		})
	})
}

//export aee_receive_invitation
func aee_receive_invitation(handle *C.aee_receiver, frame C.aee_bytes, out *C.aee_message) C.aee_status {
	return with(handle, out == nil, func(r *receiver) error { return deliver(frame, out, r.ReceiveInvitation) })
}

// withEvent is with, for the calls that take an event.
func withEvent[T, H any](handle *H, event *C.const_event, null bool, body func(T, obu.Event) error) C.aee_status {
	return with(handle, null || event == nil, func(value T) error {
		e, err := goEvent(event)
		if err != nil {
			return err
		}
		return body(value, e)
	})
}

//export aee_listen
func aee_listen(handle *C.aee_receiver, event *C.const_event) C.aee_status {
	return withEvent(handle, event, false, (*receiver).Listen)
}

//export aee_forget
func aee_forget(handle *C.aee_receiver, event *C.const_event) C.aee_status {
	return withEvent(handle, event, false, func(r *receiver, e obu.Event) error {
		r.Forget(e)
		return nil
	})
}

//export aee_block
func aee_block(handle *C.aee_receiver, event *C.const_event, token *C.const_token) C.aee_status {
	return withEvent(handle, event, token == nil, func(r *receiver, e obu.Event) error { return r.Block(e, goToken(token)) })
}

//export aee_export
func aee_export(handle *C.aee_receiver, event *C.const_event, token *C.const_token, out *C.aee_buffer) C.aee_status {
	return withEvent(handle, event, token == nil || out == nil, func(r *receiver, e obu.Event) error {
		var capture bytes.Buffer
		if err := r.Export(&capture, e, goToken(token)); err != nil {
			return err
		}
		return fill(out, capture.Bytes())
	})
}
