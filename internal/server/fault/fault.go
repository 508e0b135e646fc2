// Package fault is the error that a service's rules return and its clients
// receive: a kind, a reason for programs, and a message for people, kept apart
// from the cause, which is only logged.
package fault

import (
	"errors"
	"fmt"
	"maps"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// Kind is the class of a failure, which tells a caller what to do about it.
type Kind uint8

// The kinds of failure.
const (
	Internal        Kind = iota // the service is at fault
	Invalid                     // the request can never succeed
	NotFound                    // what it names does not exist
	Exists                      // what it would create is already there
	Denied                      // this caller may not
	Unauthenticated             // the caller's certificate is refused
	Precondition                // the present state forbids it
	Conflict                    // a concurrent change won
	Exhausted                   // over a limit
	Unavailable                 // try again later
	Corrupt                     // stored data is missing or wrong
	Timeout                     // the deadline passed
	Cancelled                   // the caller gave up
	Unimplemented               // the service has no such method
)

// Reason is a value of one of the API's reason enums.
type Reason interface {
	protoreflect.Enum
	String() string
}

// Error is a failure that may be shown to the caller, all but its cause.
type Error struct {
	Kind       Kind
	Reason     string // the name of a Reason; empty for a failure below the API
	Message    string
	Metadata   map[string]string
	RetryAfter time.Duration // zero if there is no hint

	cause error
}

// New returns an error whose formatted message is fit for the caller to read.
func New(kind Kind, reason Reason, format string, args ...any) *Error {
	return &Error{Kind: kind, Reason: reason.String(), Message: fmt.Sprintf(format, args...)}
}

// Because returns a copy of e with a cause, for the log and for errors.Is.
func (e *Error) Because(cause error) *Error {
	c := *e
	c.cause = cause
	return &c
}

// With returns a copy of e with one more fact for programs.
func (e *Error) With(key, value string) *Error {
	c := *e
	c.Metadata = make(map[string]string, len(e.Metadata)+1)
	maps.Copy(c.Metadata, e.Metadata)
	c.Metadata[key] = value
	return &c
}

// RetryIn returns a copy of e that asks the caller to wait before trying again.
func (e *Error) RetryIn(wait time.Duration) *Error {
	c := *e
	c.RetryAfter = wait
	return &c
}

// Error returns the message, without the cause.
func (e *Error) Error() string { return e.Message }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.cause }

// Is matches a target that has the same reason, so that copies of a sentinel
// error still match it.
func (e *Error) Is(target error) bool {
	t, ok := errors.AsType[*Error](target)
	return ok && e.Reason != "" && e.Reason == t.Reason
}

// Is reports whether err is an Error or a gRPC status with the given reason.
func Is(err error, reason Reason) bool {
	return err != nil && From(err).Reason == reason.String()
}
