package tracing

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/text"
)

// A caseID is typed in either case.
type caseID string

func (id *caseID) UnmarshalText(b []byte) error {
	*id = caseID(strings.ToUpper(strings.TrimSpace(string(b))))
	return nil
}

// hexBytes is a flag's value in hex, which may be broken by spaces and lines.
type hexBytes []byte

func (h *hexBytes) UnmarshalText(b []byte) (err error) {
	if *h, err = hex.DecodeString(strings.Join(strings.Fields(string(b)), "")); err != nil {
		return errors.New("expected hex digits, two to a byte")
	}
	return nil
}

// A moment is a time with its zone, or the start of a day in UTC.
type moment struct{ time time.Time }

func (m *moment) UnmarshalText(b []byte) (err error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if m.time, err = time.Parse(layout, string(b)); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%s is not a date like 2027-01-31 or a time like 2027-01-31T17:00:00+01:00", text.Quote(string(b)))
}

// period is the flags that bound a list or a count.
type period struct {
	Since moment `placeholder:"TIME" help:"Only from this date (UTC) or RFC 3339 time on."`
	Until moment `placeholder:"TIME" help:"Only before this date or time."`
}

func (p period) check() error {
	if !p.Until.time.IsZero() && !p.Since.time.Before(p.Until.time) {
		return cli.Usagef("--since must be earlier than --until")
	}
	return nil
}

// An expiry is a moment, or a span from now.
type expiry struct {
	moment
	span time.Duration
}

func (e *expiry) UnmarshalText(b []byte) (err error) {
	if digits, ok := strings.CutSuffix(string(b), "d"); ok {
		var days uint64
		days, err = strconv.ParseUint(digits, 10, 16)
		e.span = time.Duration(days) * 24 * time.Hour
	} else {
		e.span, err = time.ParseDuration(string(b))
	}
	if err == nil && e.span > 0 {
		return nil
	}
	e.span = 0
	if err := e.moment.UnmarshalText(b); err != nil {
		return fmt.Errorf("%w, nor a span like 72h or 30d", err)
	}
	return nil
}

func (e expiry) from(now time.Time) time.Time {
	if e.span > 0 {
		return now.Add(e.span)
	}
	return e.time
}
