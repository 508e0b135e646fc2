// Package reference marks the events whose signatures are verified on
// gnark-crypto's own arithmetic, whatever faster path the processor offers.
// Whoever names a vehicle verifies that way, so that a fault in this project's
// assembly cannot accuse anyone.
package reference

import "sync/atomic"

// A Mark is embedded in aee.Event. It exports no method, so the public API gains
// no switch.
type Mark struct{ set atomic.Bool }

func (m *Mark) mark() *Mark { return m }

// An Event is whatever embeds a [Mark].
type Event interface{ mark() *Mark }

// Use keeps a new event, and the senders verified in it, to gnark-crypto's arithmetic.
func Use(e Event) { e.mark().set.Store(true) }

// InUse reports whether [Use] was called for the event.
func InUse(e Event) bool { return e.mark().set.Load() }
