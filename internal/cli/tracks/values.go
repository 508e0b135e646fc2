package tracks

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/search"
)

// A zone is a flag's time zone. Without one, times are shown in UTC.
type zone struct{ location *time.Location }

// Decode takes the next argument itself, since kong would take -05:00 for a flag.
func (z *zone) Decode(ctx *kong.DecodeContext) (err error) {
	z.location, err = search.ParseZone(ctx.Scan.Pop().String())
	return err
}

func (z zone) format(t time.Time) string {
	return t.In(cmp.Or(z.location, time.UTC)).Format("2006-01-02T15:04:05.000Z07:00")
}

// A place is a flag's position.
type place struct {
	position payload.Position
	given    bool
}

// Decode takes the next argument itself, since a southern latitude looks like a flag.
func (p *place) Decode(ctx *kong.DecodeContext) (err error) {
	p.position, err = search.ParsePlace(ctx.Scan.Pop().String())
	p.given = true
	return err
}

// A distance is a flag's length in metres, which is more than zero.
type distance float64

func (d *distance) UnmarshalText(b []byte) error {
	number, unit := strings.TrimSuffix(string(b), "m"), 1.0
	if kilometres, ok := strings.CutSuffix(string(b), "km"); ok {
		number, unit = kilometres, 1000
	}
	n, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || !(n > 0) || math.IsInf(n, 0) {
		return fmt.Errorf("%s is not a distance like 30, 30m or 1.5km", text.Quote(string(b)))
	}
	*d = distance(n * unit)
	return nil
}
