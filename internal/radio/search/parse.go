package search

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // a container or a Windows desk has no zones of its own

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/payload"
)

var place = regexp.MustCompile(`^\(?([-+]?\d+(?:\.\d+)?)°? ?([NS]?)(?: *[,;] *| +)([-+]?\d+(?:\.\d+)?)°? ?([EW]?)\)?$`)

// ParsePlace reads a latitude and a longitude in decimal degrees, as a map gives them.
func ParsePlace(s string) (payload.Position, error) {
	if m := place.FindStringSubmatch(strings.ReplaceAll(strings.TrimSpace(s), "−", "-")); m != nil {
		latitude, ok1 := coordinate(m[1], m[2], 90)
		longitude, ok2 := coordinate(m[3], m[4], 180)
		if ok1 && ok2 {
			return payload.Position{Latitude: latitude, Longitude: longitude}, nil
		}
	}
	return payload.Position{}, fmt.Errorf("%s is not a place: give the latitude and then the longitude, in degrees with a decimal point, such as 48.1370,11.5750", text.Quote(s))
}

func coordinate(number, hemisphere string, limit float64) (payload.Coordinate, bool) {
	degrees, err := strconv.ParseFloat(number, 64)
	if err != nil || math.Abs(degrees) > limit || degrees < 0 && hemisphere != "" {
		return 0, false
	}
	if hemisphere == "S" || hemisphere == "W" {
		degrees = -degrees
	}
	return payload.Coordinate(math.Round(degrees * 1e7)), true
}

// ParseZone reads a zone's name, such as Europe/Berlin, or an offset from UTC.
func ParseZone(s string) (*time.Location, error) {
	for _, layout := range []string{"Z07:00", "Z0700", "Z07"} {
		if t, err := time.ParseInLocation(layout, strings.TrimPrefix(s, "UTC"), time.UTC); err == nil {
			_, offset := t.Zone()
			return time.FixedZone(s, offset), nil
		}
	}
	zone, err := time.LoadLocation(s)
	if err != nil || s == "" {
		return nil, fmt.Errorf("%s is not a zone like Europe/Berlin, UTC, Local or +01:00", text.Quote(s))
	}
	return zone, nil
}

// ParseTime reads a time with its offset from UTC, or else the time on a zone's
// clocks. Without a zone, a date alone means its start in UTC, as in every command.
func ParseTime(s string, zone *time.Location) (time.Time, error) {
	spelt := strings.Replace(strings.TrimSpace(s), " ", "T", 1)
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		for _, offset := range []string{"Z07:00", "Z0700", " Z07:00", " Z0700"} {
			if t, err := time.Parse(layout+offset, spelt); err == nil {
				return t, nil
			}
		}
		switch wall, err := time.Parse(layout, spelt); {
		case err != nil:
		case zone != nil:
			return onClocks(wall, zone)
		case layout == time.DateOnly:
			return wall, nil
		default:
			return time.Time{}, fmt.Errorf("%s has no zone; add its offset, such as +01:00, or give --zone, such as Europe/Berlin", text.Quote(s))
		}
	}
	return time.Time{}, fmt.Errorf("%s is not a time like 2027-01-31T17:00:00+01:00, or '2027-01-31 17:00' with --zone", text.Quote(s))
}

// onClocks returns when a zone's clocks showed what wall shows in UTC. Where the
// clocks change, time.Date would pick one of two instants without a word.
func onClocks(wall time.Time, zone *time.Location) (time.Time, error) {
	var found []time.Time
	for _, days := range []int{-1, 1} {
		_, offset := wall.AddDate(0, 0, days).In(zone).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second).In(zone)
		if _, actual := t.Zone(); actual == offset && (found == nil || !found[0].Equal(t)) {
			found = append(found, t)
		}
	}
	switch len(found) {
	case 0:
		return time.Time{}, fmt.Errorf("the clocks of %v skipped %s; check the time, or give its offset from UTC", zone, wall.Format(time.DateTime))
	case 2:
		return time.Time{}, fmt.Errorf("the clocks of %v showed that time twice; give %s or %s", zone, found[0].Format(time.RFC3339), found[1].Format(time.RFC3339))
	}
	return found[0], nil
}
