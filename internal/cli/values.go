package cli

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
)

// A Moment is a flag's time: RFC 3339, or a date, which means its start in UTC.
type Moment struct{ time.Time }

// UnmarshalText refuses a time with no zone, whose meaning would depend on the machine.
func (m *Moment) UnmarshalText(b []byte) (err error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if m.Time, err = time.Parse(layout, string(b)); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%s is not a date like 2027-01-31 or a time like 2027-01-31T17:00:00+01:00", text.Quote(string(b)))
}

// A Span is a flag's length of time, which is more than zero.
type Span time.Duration

// UnmarshalText takes whole days or weeks, and what time.ParseDuration does.
func (s *Span) UnmarshalText(b []byte) error {
	const day = 24 * time.Hour
	length, _ := time.ParseDuration(string(b)) // zero unless it is one
	for suffix, unit := range map[string]time.Duration{"d": day, "w": 7 * day} {
		if digits, ok := strings.CutSuffix(string(b), suffix); ok {
			if n, err := strconv.ParseInt(digits, 10, 64); err == nil && n > 0 && n <= int64(math.MaxInt64/unit) {
				length = time.Duration(n) * unit
			}
		}
	}
	if length <= 0 {
		return fmt.Errorf("%s is not a length of time like 10m, 72h, 30d or 2w", text.Quote(string(b)))
	}
	*s = Span(length)
	return nil
}
