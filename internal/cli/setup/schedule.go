package setup

import (
	"errors"
	"time"

	"github.com/aee-v2x/aee/pkg/aee"
)

// moment is a flag's time: RFC 3339, or a date, which means midnight UTC.
type moment struct{ time.Time }

func (m *moment) UnmarshalText(b []byte) error {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, string(b)); err == nil {
			m.Time = t
			return nil
		}
	}
	return errors.New("give a date such as 2030-01-07, or a time such as 2030-01-07T00:00:00Z")
}

// schedule is the flags that date a first group.
type schedule struct {
	Start moment        `placeholder:"TIME" help:"When the first epoch starts, as a date (UTC) or an RFC 3339 time. By default it has begun: weekly epochs start on Mondays."`
	Epoch time.Duration `default:"168h" help:"The length of an epoch. Revocation takes effect between epochs."`
	Slot  time.Duration `placeholder:"10m" help:"How long a vehicle keeps one token. It must divide the epoch."`
}

func (s schedule) value() aee.Schedule {
	if s.Start.IsZero() {
		s.Start.Time = time.Now().Truncate(s.Epoch)
	}
	if s.Slot == 0 {
		s.Slot = min(10*time.Minute, s.Epoch)
	}
	return aee.Schedule{Start: s.Start.Time, Epoch: s.Epoch, Slot: s.Slot}
}
