package main

import (
	"testing"
	"time"
)

func TestAge(t *testing.T) {
	const day = 24 * time.Hour
	for typed, want := range map[string]time.Duration{
		"36h": 36 * time.Hour, "730d": 730 * day, "104w": 728 * day,
		"": 0, "d": 0, "730": 0, "24m": 0, "2y": 0, "0d": 0, "-1d": 0, "1.5d": 0, "1d12h": 0, "15251w": 0,
	} {
		var got age
		if err := got.UnmarshalText([]byte(typed)); time.Duration(got) != want || (err == nil) != (want != 0) {
			t.Errorf("%q: got %v, %v; want %v", typed, time.Duration(got), err, want)
		}
	}
}

// An age that overflowed could drop every epoch.
func FuzzAge(f *testing.F) {
	f.Add([]byte("730d"))
	f.Fuzz(func(t *testing.T, typed []byte) {
		var got age
		if got.UnmarshalText(typed) == nil && (time.Duration(got) < time.Hour || time.Duration(got)%time.Hour != 0) {
			t.Errorf("%q: got %v", typed, time.Duration(got))
		}
	})
}
