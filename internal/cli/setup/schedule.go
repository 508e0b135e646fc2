package setup

import (
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/pkg/aee"
)

// schedule is the flags that date a first group.
type schedule struct {
	Start cli.Moment `placeholder:"TIME" help:"When the first epoch starts, as a date (UTC) or an RFC 3339 time. By default it has begun: weekly epochs start on Mondays."`
	Epoch cli.Span   `default:"7d" help:"The length of an epoch. Revocation takes effect between epochs."`
	Slot  cli.Span   `placeholder:"10m" help:"How long a vehicle keeps one token. It must divide the epoch."`
}

func (s schedule) value() aee.Schedule {
	if s.Start.IsZero() {
		s.Start.Time = time.Now().Truncate(time.Duration(s.Epoch))
	}
	if s.Slot == 0 {
		s.Slot = min(cli.Span(10*time.Minute), s.Epoch)
	}
	return aee.Schedule{Start: s.Start.Time, Epoch: time.Duration(s.Epoch), Slot: time.Duration(s.Slot)}
}
