package aee

import (
	"errors"
	"fmt"
)

// Every error of this package wraps one of these.
var (
	// ErrMalformed means that an input breaks a rule of its encoding or a limit.
	ErrMalformed = errors.New("malformed")
	// ErrInvalid means that a well-formed signature, proof or credential does not verify.
	ErrInvalid = errors.New("invalid")
	// ErrNoEpoch means that a time lies before a group's start or after its last
	// epoch. Most often the clock is wrong.
	ErrNoEpoch = errors.New("no epoch")
	// ErrMisuse means that the caller passed a zero value, or values that belong
	// to different groups or epochs.
	ErrMisuse = errors.New("misuse")
)

var errZero = fmt.Errorf("%w: a zero or nil value; use this package's functions to make one", ErrMisuse)

func malformed(what string, cause error) error {
	return fmt.Errorf("%w %s: %w", ErrMalformed, what, cause)
}

func invalid(what string) error { return fmt.Errorf("%w %s", ErrInvalid, what) }

func misuse(how string) error { return fmt.Errorf("%w: %s", ErrMisuse, how) }
