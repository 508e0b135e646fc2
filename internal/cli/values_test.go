package cli

import (
	"testing"
	"time"
)

func TestSpan(t *testing.T) {
	for typed, want := range map[string]time.Duration{
		"1h30m": 90 * time.Minute, "7d": 168 * time.Hour, "2w": 336 * time.Hour,
		"": 0, "30": 0, "d": 0, "0d": 0, "-1h": 0, "1.5d": 0, "1y": 0,
		"40000w": 0, "-200000d": 0, // would wrap around to more than zero
	} {
		var s Span
		if err := s.UnmarshalText([]byte(typed)); time.Duration(s) != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %v, %v; want %v", typed, time.Duration(s), err, want)
		}
	}
}
