package console

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/internal/radio/track"
	"github.com/aee-v2x/aee/internal/tracing/casework"
)

const (
	recordingLimit limit = 4 << 30
	// maxShown is two minutes of a busy junction, which a browser still plays smoothly.
	maxShown = 200_000
)

func (d caseDesk) junction(*request) (answer, error) {
	return show(d.Console, "junction.html", "Junction", struct {
		Limit  limit
		Sample bool
	}{recordingLimit, d.config.Sample != ""})
}

// find searches the form's recordings. The browser sends them with each question,
// so that the console need keep nothing.
func (d caseDesk) find(r *request, query search.Query) (*search.Result, error) {
	paths := r.paths("recordings")
	if len(paths) == 0 && d.config.Sample != "" {
		paths = []string{d.config.Sample}
		r.files["sample"] = []upload{{"the demo's recording", d.config.Sample}}
	} else if len(paths) == 0 {
		return nil, errors.New("choose one or more recordings: pcap, pcapng or CSV, also gzipped")
	}
	var sinceErr, untilErr error
	query.Since, sinceErr = r.timeField("since")
	query.Until, untilErr = r.timeField("until")
	query.Now = d.config.Now()
	dir, trustErr := d.trust()
	captures, err := recording.Open(paths, nil)
	if err := errors.Join(sinceErr, untilErr, trustErr, err); err != nil {
		return nil, err
	}
	return search.Tracks(r.Context(), dir.Groups(), captures, query, func(step search.Step, done, total int64) {
		d.board.tell(r, headway{searchSteps[step], done, total})
	})
}

var searchSteps = map[search.Step]string{
	search.Reading: "Reading the recordings", search.Selecting: "Selecting the messages", search.Verifying: "Verifying the messages",
}

// A scene is what static/scene.js takes, under the same names.
type scene struct {
	Notes []note `json:"notes"`
	// TooMany is set if the period is too long to show; there are then no vehicles.
	TooMany  *tooMany  `json:"tooMany,omitzero"`
	Origin   origin    `json:"origin"`
	Vehicles []vehicle `json:"vehicles"`
	// GapMillis is the longest silence across which a vehicle is still drawn.
	GapMillis int64 `json:"gapMillis"`
}

type note struct {
	Text    string `json:"text"`
	Warning bool   `json:"warning"`
}

type tooMany struct {
	Messages int   `json:"messages"`
	Limit    int   `json:"limit"`
	First    int64 `json:"first"`
	Last     int64 `json:"last"`
}

// An origin is the place from which the map counts metres.
type origin struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
}

type vehicle struct {
	Token    string   `json:"token"`
	Messages int      `json:"messages"`
	First    int64    `json:"first"`
	Last     int64    `json:"last"`
	Flags    []string `json:"flags"`
	// Paths has one for each station ID, so that a vehicle which poses as several is drawn as several.
	Paths [][]fix `json:"paths"`
}

// A fix is Unix milliseconds, metres east and north, km/h and degrees. The last two are −1 if unavailable.
type fix [5]float64

func (d caseDesk) tracks(r *request) (answer, error) {
	s := scene{Notes: []note{}, Vehicles: []vehicle{}, GapMillis: track.MaxInterval.Milliseconds()}
	found, err := d.find(r, search.Query{Limit: maxShown})
	if many, ok := errors.AsType[*search.TooManyError](err); ok {
		s.TooMany = &tooMany{many.Messages, maxShown, many.First.UnixMilli(), many.Last.UnixMilli()}
	} else if err != nil {
		return answer{}, err
	} else {
		found.Clocks = slices.DeleteFunc(found.Clocks, func(c search.Clock) bool { return !c.Wrong() })
		for _, n := range found.Notes() {
			s.Notes = append(s.Notes, note{text.Printable(r.named(n.Text)), n.Warning})
		}
		centre := middle(found.Senders)
		s.Origin = origin{centre.Latitude.Degrees(), centre.Longitude.Degrees()}
		for _, sender := range found.Senders {
			s.Vehicles = append(s.Vehicles, newVehicle(sender, centre))
		}
	}
	data, err := json.Marshal(s)
	return answer{mediaType: "application/json", file: data}, err
}

// middle is the median of the senders' first positions, which no liar can move far.
func middle(senders []*search.Sender) payload.Position {
	var latitudes, longitudes []payload.Coordinate
	for _, s := range senders {
		for _, at := range s.Track.Path() {
			latitudes, longitudes = append(latitudes, at.Latitude), append(longitudes, at.Longitude)
			break
		}
	}
	if latitudes == nil {
		return payload.Position{}
	}
	slices.Sort(latitudes)
	slices.Sort(longitudes)
	return payload.Position{Latitude: latitudes[len(latitudes)/2], Longitude: longitudes[len(longitudes)/2]}
}

func newVehicle(s *search.Sender, centre payload.Position) vehicle {
	first, last := s.Track.Span()
	v := vehicle{s.Token().String(), len(s.Track.Points), first.UnixMilli(), last.UnixMilli(), []string{}, [][]fix{}}
	for _, flag := range s.Track.Flags() {
		v.Flags = append(v.Flags, flag.Detail)
	}
	hundredths := func(v float64) float64 { return math.Round(100*v) / 100 }
	pathOf := map[payload.Optional[payload.Station]]int{}
	for point, at := range s.Track.Path() {
		east, north := centre.Offset(at)
		f := fix{float64(point.Time.UnixMilli()), hundredths(east), hundredths(north), -1, -1}
		if point.Speed.Known {
			f[3] = hundredths(point.Speed.Value.KilometresPerHour())
		}
		if point.Heading.Known {
			f[4] = hundredths(point.Heading.Value.Degrees())
		}
		if _, ok := pathOf[point.Station]; !ok {
			pathOf[point.Station], v.Paths = len(v.Paths), append(v.Paths, nil)
		}
		v.Paths[pathOf[point.Station]] = append(v.Paths[pathOf[point.Station]], f)
	}
	return v
}

func (d caseDesk) file(r *request) (answer, error) {
	token, err := search.ParsePrefix(r.field("token"))
	if err != nil {
		return answer{}, err
	}
	days, err := strconv.Atoi(r.field("days"))
	if err != nil || days < 1 || days > 366 {
		return answer{}, errors.New("a case lasts 1 to 366 days")
	}
	found, err := d.find(r, search.Query{Tokens: []search.Prefix{token}})
	if err != nil {
		return answer{}, err
	}
	sender, err := found.Only()
	if err != nil {
		return answer{}, err
	}
	if n := len(sender.Track.Points); strconv.Itoa(n) != r.field("shown") {
		return answer{}, fmt.Errorf("between From and To this vehicle has %s, which is not what the map shows, so nothing was filed; press Show, and pick it again", text.Count(n, "message"))
	}
	subject, err := sender.ForFiling()
	if err != nil {
		return answer{}, err
	}
	resp, err := d.client.FileCase(r.Context(), &aeev1.FileCaseRequest{
		Warrant: r.field("warrant"), Reason: r.field("reason"), Subject: subject,
		ExpireTime: timestamp(d.config.Now().Add(time.Duration(days) * 24 * time.Hour)),
	})
	filed := resp.GetCase()
	switch {
	case err != nil:
		return answer{}, err
	case resp.GetAlreadyFiled() && casework.Ended(filed, d.config.Now()):
		return answer{}, fmt.Errorf("you filed this before, as case %s, which is %s; a new case needs another warrant or reason", filed.GetId(), word(filed.GetState()))
	case resp.GetAlreadyFiled():
		return d.after(r, filed.GetId(), "You filed this before; it keeps its ID and its expiry.")
	}
	page, err := d.after(r, filed.GetId(),
		fmt.Sprintf("Filed with %s. Nothing is decrypted until it is approved and you open it.", text.Count(filed.GetSubject().GetEventMessageCount(), "message")))
	for _, n := range found.Notes() {
		if n.Warning {
			page.warnings = append(page.warnings, r.named(n.Text))
		}
	}
	return page, err
}
