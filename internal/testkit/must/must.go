// Package must ends a test on an error in a step that is not what it tests.
package must

import (
	"testing"
	"time"
)

// Get returns v, or panics. Go lets no argument stand beside a call with two
// results, so it cannot take the test.
func Get[T any](v T, err error) T {
	Do(err)
	return v
}

// Do panics on an error, for code that has no test at hand.
func Do(err error) {
	if err != nil {
		panic(err)
	}
}

// Succeed fails the test on an error.
func Succeed(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits until done, and fails the test if that takes minutes.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting: %s", what)
		}
	}
}
