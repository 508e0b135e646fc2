package search

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestPlacesAsMapsGiveThem(t *testing.T) {
	for s, want := range map[string]string{
		"48.137,11.575": "48.1370000,11.5750000", "(-33.9, 151)": "-33.9000000,151.0000000", "40.5° N 105.03° W": "40.5000000,-105.0300000",
		"1;−2.123456789": "1.0000000,-2.1234568",
		"48,137 11,575":  "", "91,0": "", "0,181": "", "-3S,1": "", "48.137": "", "NaN,0": "",
	} {
		if got, err := ParsePlace(s); (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("%s: got %v, %v", s, got, err)
		}
	}
}

func TestLocalTimes(t *testing.T) {
	for _, c := range []struct{ time, zone, want string }{
		{"2026-07-01T12:00:00.25+09:00", "", "2026-07-01 03:00:00.25"},
		{"2026-07-01 12:00 -0500", "Asia/Seoul", "2026-07-01 17:00:00"},
		{"2026-07-01 12:00", "Europe/Berlin", "2026-07-01 10:00:00"},
		{"2026-01-01T12:00:30", "Europe/Berlin", "2026-01-01 11:00:30"},
		{"2026-01-01", "-03:30", "2026-01-01 03:30:00"},
		{"2026-01-01 00:00", "UTC+09", "2025-12-31 15:00:00"},
		{"2026-01-01", "", "2026-01-01 00:00:00"},
		{"2026-10-25 03:00", "Europe/Berlin", "2026-10-25 02:00:00"},
		{"2026-10-25 02:30", "Europe/Berlin", "give 2026-10-25T02:30:00+02:00 or 2026-10-25T02:30:00+01:00"},
		{"2026-03-29 02:30", "Europe/Berlin", "skipped"},
		{"2026-07-01 12:00", "", "has no zone"},
		{"01/02/2026", "UTC", "is not a time"},
	} {
		var zone *time.Location
		if c.zone != "" {
			zone = must.Get(ParseZone(c.zone))
		}
		if got, err := ParseTime(c.time, zone); !strings.Contains(fmt.Sprint(got.UTC(), err), c.want) {
			t.Errorf("%s in %q: got %v, %v", c.time, c.zone, got, err)
		}
	}
}
