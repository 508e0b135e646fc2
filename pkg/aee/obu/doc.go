// Package obu is the SDK for on-board and roadside units: it turns payloads
// into signed frames and back. It opens no socket, so it fits any radio stack.
//
// A [Unit] is one vehicle's store of keys and credentials, which package enrol
// keeps topped up. Its [Sender] signs awareness messages under a [Pseudonym]
// that changes with each slot. A [Session] does the same in one [Event], such as
// an intersection that a [Controller] announces, or a platoon. A [Receiver]
// verifies what others send, and needs no credential.
//
// Start with a [Loop], which joins a unit and a receiver, and does all that is
// to be done by the clock.
//
// Every type is safe for concurrent use. Clocks give Unix time (UTC), not GPS
// time or TAI.
package obu
