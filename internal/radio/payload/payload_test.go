package payload

import (
	"encoding/csv"
	"encoding/hex"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// The table holds real payloads, with what jpo-ode and Wireshark read from them.
func TestRealPayloadsDecodeAsOthersReadThem(t *testing.T) {
	f, err := os.Open("../../../../shared/traffic/decoded.csv")
	if err != nil {
		t.Skip("the recordings are not beside the checkout")
	}
	defer f.Close()
	rows := must.Get(csv.NewReader(f).ReadAll())[1:]
	if len(rows) != 231 {
		t.Fatalf("%d rows", len(rows))
	}
	for _, row := range rows {
		c := Decode(must.Get(hex.DecodeString(row[0])))
		for i, got := range []string{c.Latitude.String(), c.Longitude.String(), c.Speed.String(), c.Heading.String()} {
			want := row[1+i]
			if (got == "") != (want == "") || got != "" && must.Get(strconv.ParseFloat(got, 64)) != must.Get(strconv.ParseFloat(want, 64)) {
				t.Errorf("%.40s: got %q, want %q", row[0], got, want)
			}
		}
	}
}

func claim(kind Kind, latitude, longitude Coordinate, speed Speed, heading Heading) Claim {
	return Claim{kind, Known[Station](0xfffffffe), Known(latitude), Known(longitude), Known(speed), Known(heading)}
}

// cam packs raw field values by the widths of the standard.
func cam(flags, latitude, longitude, choice, heading, speed int64) []byte {
	var w bitWriter
	for _, f := range [][2]int64{
		{16, 0x0202}, {32, 0xfffffffe}, {16, 0}, {4, flags}, {8, 5}, {31, latitude + 900_000_000}, {32, longitude + 1_800_000_000},
		{60, 0}, {2, choice}, {7, 0}, {12, heading}, {7, 0}, {14, speed}, {28, 0},
	} {
		w.put(int(f[0]), f[1])
	}
	return w.data
}

func TestTheEndsOfEachRange(t *testing.T) {
	for _, want := range []Claim{
		claim(SafetyMessage, -900_000_000, -1_799_999_999, 0, 0),
		claim(SafetyMessage, 900_000_000, 1_800_000_000, 16380, 28799),
		{Kind: SafetyMessage, Station: Known[Station](0)},
		{Kind: SafetyMessage, Station: Known[Station](0), Longitude: Known[Coordinate](-1)},
	} {
		if got := Decode(want.SafetyMessage(200, time.UnixMilli(1))); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}

	positionOnly := Claim{Kind: CAM, Station: Known[Station](0xfffffffe), Latitude: Known[Coordinate](1), Longitude: Known[Coordinate](2)}
	headers := func(port string) []byte {
		return slices.Concat([]byte{0x20, 0x50}, make([]byte, 34), []byte(port), []byte{0, 0})
	}
	for name, c := range map[string]struct {
		payload []byte
		want    Claim
	}{
		"lowest":          {cam(0, -900_000_000, -1_800_000_000, 0, 0, 0), claim(CAM, -900_000_000, -1_800_000_000, 0, 0)},
		"highest":         {cam(0b0110, 900_000_000, 1_800_000_000, 0, 3599, 16382), claim(CAM, 900_000_000, 1_800_000_000, 16382, 28792)},
		"unavailable":     {cam(0, 900_000_001, 1_800_000_001, 0, 3601, 16383), Claim{Kind: CAM, Station: positionOnly.Station}},
		"roadside unit":   {cam(0, 1, 2, 1, 10, 10)[:26], positionOnly},
		"extended":        {cam(1, 1, 2, 0, 10, 10), positionOnly},
		"cut short":       {cam(0, 1, 2, 0, 10, 10)[:30], Claim{}},
		"with headers":    {append(headers("\x07\xd1"), cam(0, 1, 2, 0, 10, 10)...), claim(CAM, 1, 2, 10, 80)},
		"to another port": {append(headers("\x07\xd2"), cam(0, 1, 2, 0, 10, 10)...), Claim{}},
		"false length":    {append([]byte{0, 0x14, 3}, make([]byte, 40)...), Claim{}},
	} {
		if got := Decode(c.payload); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestDistances(t *testing.T) {
	const degree = 111_195.08 // metres
	for _, c := range []struct {
		p, q Position
		want float64
	}{
		{Position{0, 0}, Position{1e7, 0}, degree},
		{Position{6e8, 0}, Position{6e8, 1e4}, degree / 2000},
		{Position{0, 1_799_995_000}, Position{0, -1_799_995_000}, degree / 1000},
		{Position{9e8, 0}, Position{-9e8, 5}, 180 * degree},
	} {
		east, north := c.p.Offset(c.q)
		if got := c.p.Distance(c.q); math.Abs(got/c.want-1) > 1e-6 || math.Abs(math.Hypot(east, north)/c.want-1) > 1e-6 {
			t.Errorf("%v to %v: %v m, or %v east and %v north", c.p, c.q, got, east, north)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(claim(SafetyMessage, 1, 2, 4, 5).SafetyMessage(0, time.UnixMilli(0)))
	f.Add(cam(0, 1, 2, 0, 3, 4))
	f.Add(slices.Concat([]byte{0x20, 0x50}, make([]byte, 34), []byte{7, 0xd1, 0, 0}, cam(0, 1, 2, 0, 3, 4)))
	f.Fuzz(func(t *testing.T, payload []byte) {
		c := Decode(payload)
		if math.Abs(c.Latitude.Value.Degrees()) > 90 || math.Abs(c.Longitude.Value.Degrees()) > 180 || c.Heading.Value.Degrees() > 360 {
			t.Errorf("out of range: %+v", c)
		}
		if c.Kind == Opaque && c != (Claim{}) || c.Kind == SafetyMessage && Decode(c.SafetyMessage(0, time.UnixMilli(0))) != c {
			t.Errorf("%+v does not come back", c)
		}
	})
}
