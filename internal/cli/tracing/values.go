package tracing

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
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

// period is the flags that bound a list or a count.
type period struct {
	Since cli.Moment `placeholder:"TIME" help:"Only from this date (UTC) or RFC 3339 time on."`
	Until cli.Moment `placeholder:"TIME" help:"Only before this date or time."`
}

func (p period) check() error {
	if !p.Until.IsZero() && !p.Since.Before(p.Until.Time) {
		return cli.Usagef("--since must be earlier than --until")
	}
	return nil
}

// An expiry is a moment, or a span from now.
type expiry struct {
	at   cli.Moment
	span cli.Span
}

func (e *expiry) UnmarshalText(b []byte) error {
	if e.span.UnmarshalText(b) == nil {
		return nil
	}
	if err := e.at.UnmarshalText(b); err != nil {
		return fmt.Errorf("%w, nor a span like 72h or 30d", err)
	}
	return nil
}

func (e expiry) from(now time.Time) time.Time {
	if e.span > 0 {
		return now.Add(time.Duration(e.span))
	}
	return e.at.Time
}
