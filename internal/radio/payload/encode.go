package payload

import (
	"slices"
	"time"
)

// SafetyMessage packs c as an SAE J2735 safety message of core data alone, for
// simulated vehicles. All that a Claim lacks is marked unavailable.
func (c Claim) SafetyMessage(count int, at time.Time) []byte {
	var w bitWriter
	w.put(3, 0) // no extension, second part or regional data
	w.put(7, int64(count%128))
	w.put(32, int64(c.Station.Value))
	w.put(16, at.UnixMilli()%60_000)
	write(&w, latitude, c.Latitude)
	write(&w, safetyLongitude, c.Longitude)
	w.put(16, 0)          // elevation
	w.put(32, 0xffffffff) // accuracy
	w.put(3, 7)           // transmission
	write(&w, safetySpeed, c.Speed)
	write(&w, safetyHeading, c.Heading)
	w.put(8, 253)    // steering
	w.put(12, 4001)  // acceleration along,
	w.put(12, 4001)  // across
	w.put(8, 0)      // and upward
	w.put(16, 32767) // a yaw rate of 0, which has no other way to be unavailable
	w.put(15, 1<<14) // brakes
	w.put(10+12, 0)  // width, length
	return slices.Concat(safetyStart, []byte{byte(len(w.data))}, w.data)
}

func write[T quantity](w *bitWriter, f field, o Optional[T]) {
	n := f.unavailable
	if o.Known {
		n = min(max(int64(o.Value)/f.unit, f.min), f.unavailable)
	}
	w.put(f.bits, n-f.min)
}

type bitWriter struct {
	data []byte
	at   int // in bits
}

func (w *bitWriter) put(bits int, n int64) {
	for bit := bits - 1; bit >= 0; bit-- {
		if w.at%8 == 0 {
			w.data = append(w.data, 0)
		}
		w.data[w.at/8] |= byte(n>>bit&1) << (7 - w.at%8)
		w.at++
	}
}
