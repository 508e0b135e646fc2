package main

// #include "bridge.h"
import "C"

import (
	"bytes"
	"cmp"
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
	// Less than the Go SDK's, to keep the library under 50 MB. On a 32-bit unit it
	// still serves 280 senders, and elsewhere a sender without a table costs little.
	defaultTableMemory = 12_000_000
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

//export bridge_receiver_open
func bridge_receiver_open(config *C.const_receiver_config, out **C.aee_receiver) C.aee_status {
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
			TableMemory: cmp.Or(int(config.table_memory), defaultTableMemory), History: int(config.history),
			Now: r.callbacks.clock(&config.clock),
		})
		if err != nil {
			return fmt.Errorf("%w: %w", errArgument, err)
		}
		*out = newHandle[C.aee_receiver](r)
		return nil
	})
}

//export bridge_receiver_close
func bridge_receiver_close(handle *C.aee_receiver) {
	if r, ok := release[*receiver](handle); ok {
		r.callbacks.close()
	}
}

//export bridge_receive
func bridge_receive(handle *C.aee_receiver, frame C.aee_bytes, out *C.aee_message) C.aee_status {
	return with(handle, out == nil, func(r *receiver) error { return deliver(frame, out, r.Receive) })
}

//export bridge_receive_batch
func bridge_receive_batch(handle *C.aee_receiver, frames *C.const_bytes, count C.size_t, messages *C.aee_message, statuses *C.aee_status) C.aee_status {
	return with(handle, false, func(r *receiver) error { return deliverBatch(frames, count, messages, statuses, r.ReceiveBatch) })
}

func deliverBatch(frames *C.const_bytes, count C.size_t, messages *C.aee_message, statuses *C.aee_status, receive func([][]byte) []obu.Result) (err error) {
	switch {
	case count > 0 && (frames == nil || messages == nil || statuses == nil):
		return errNull
	case count > maxBatch:
		return fmt.Errorf("%w: a batch has %d frames at most", errArgument, maxBatch)
	}
	in, views := unsafe.Slice(frames, count), make([][]byte, count)
	for i := range views {
		if views[i], err = view(in[i]); err != nil {
			return err
		}
	}
	for i, result := range receive(views) {
		out := &unsafe.Slice(messages, count)[i]
		wipe(out)
		*out = cMessage(result.Message, in[i])
		unsafe.Slice(statuses, count)[i] = statusOf(result.Err)
	}
	return nil
}

//export bridge_receive_forwarded
func bridge_receive_forwarded(handle *C.aee_receiver, frame C.aee_bytes, out *C.aee_message, ageOut *C.int64_t) C.aee_status {
	return with(handle, out == nil || ageOut == nil, func(r *receiver) error {
		return deliver(frame, out, func(data []byte) (obu.Message, error) {
			m, age, err := r.ReceiveForwarded(data)
			*ageOut = C.int64_t(age.Milliseconds())
			return m, err
		})
	})
}

//export bridge_receive_announcement
func bridge_receive_announcement(handle *C.aee_receiver, frame C.aee_bytes, out *C.aee_message) C.aee_status {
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

//export bridge_receive_invitation
func bridge_receive_invitation(handle *C.aee_receiver, frame C.aee_bytes, out *C.aee_message) C.aee_status {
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

//export bridge_listen
func bridge_listen(handle *C.aee_receiver, event *C.const_event) C.aee_status {
	return withEvent(handle, event, false, (*receiver).Listen)
}

//export bridge_forget
func bridge_forget(handle *C.aee_receiver, event *C.const_event) C.aee_status {
	return withEvent(handle, event, false, func(r *receiver, e obu.Event) error {
		r.Forget(e)
		return nil
	})
}

//export bridge_block
func bridge_block(handle *C.aee_receiver, event *C.const_event, token *C.const_token) C.aee_status {
	return withEvent(handle, event, token == nil, func(r *receiver, e obu.Event) error { return r.Block(e, goToken(token)) })
}

//export bridge_export
func bridge_export(handle *C.aee_receiver, event *C.const_event, token *C.const_token, out *C.aee_buffer) C.aee_status {
	return withEvent(handle, event, token == nil || out == nil, func(r *receiver, e obu.Event) error {
		var capture bytes.Buffer
		if err := r.Export(&capture, e, goToken(token)); err != nil {
			return err
		}
		return fill(out, capture.Bytes())
	})
}

//export bridge_export_pcap
func bridge_export_pcap(handle *C.aee_receiver, event *C.const_event, token *C.const_token, carrier C.aee_carrier, out *C.aee_buffer) C.aee_status {
	return withEvent(handle, event, token == nil || out == nil, func(r *receiver, e obu.Event) error {
		on, ok := map[C.aee_carrier]obu.Carrier{C.AEE_CARRIER_WSMP: obu.CarrierWSMP, C.AEE_CARRIER_GEONETWORKING: obu.CarrierGeoNetworking}[carrier]
		if !ok {
			return fmt.Errorf("%w: there is no carrier %d", errArgument, carrier)
		}
		var capture bytes.Buffer
		if err := r.ExportPcap(&capture, e, goToken(token), on); err != nil {
			return err
		}
		return fill(out, capture.Bytes())
	})
}
