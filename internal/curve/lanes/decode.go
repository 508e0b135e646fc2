package lanes

import (
	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// The flags in an encoding's first byte.
const (
	flagCompressed = 0x80
	flagIdentity   = 0x40
	flagLargerY    = 0x20
)

var (
	four = splat(fp.NewElement(4))
	// In G1, and nowhere else on the curve, seed²·(x, y) = (cubeRoot·x, −y).
	cubeRoot = func() *element {
		v, _ := new(fp.Element).SetString("0x5f19672fdf76ce51ba69c6076a0f77eaddb3a93be6f89688de17d813620a00022e01fffffffefffe")
		return splat(*v)
	}()
)

// Decoded is the result of decoding one point.
type Decoded struct {
	Valid  bool // whether it is a compressed point of G1, other than the identity
	Point  curve.G1Affine
	Seeded curve.G1Jac // seed·Point, which is half of the subgroup check
}

type decoder struct {
	adder
	p, seeded, twiceSeeded point
	u, v                   element
	odd                    oddPowers
}

var decoders pool[decoder]

// Decode decodes compressed points.
func Decode(encodings [][fp.Bytes]byte) []Decoded {
	d := decoders.get()
	defer decoders.put(d)
	results := make([]Decoded, len(encodings))
	for start := 0; start < len(results); start += Width {
		end := min(start+Width, len(results))
		valid := d.readX(results[start:end], encodings[start:end])
		valid &= d.findY(encodings[start:end])
		valid &= d.inSubgroup()
		d.write(results[start:end], valid)
	}
	return results
}

// readX returns the lanes whose flags are right and whose x is below p.
func (d *decoder) readX(results []Decoded, encodings [][fp.Bytes]byte) (valid mask) {
	for lane, b := range encodings {
		flags := b[0] & (flagCompressed | flagIdentity)
		b[0] &^= flagCompressed | flagIdentity | flagLargerY
		x, err := fp.BigEndian.Element(&b)
		valid |= laneIf(lane, err == nil && flags == flagCompressed)
		results[lane].Point.X = x
	}
	gather(&d.p.x, len(results), func(lane int) *fp.Element { return &results[lane].Point.X })
	set(&d.p.z, one)
	return valid
}

// findY returns the lanes whose x is that of a point.
func (d *decoder) findY(encodings [][fp.Bytes]byte) mask {
	p, yy := &d.p, &d.u
	sqr(yy, &p.x)
	mul(yy, yy, &p.x)
	add(yy, yy, four)
	sqrt(&p.y, yy, &d.odd)

	var wrongSign mask
	roots := p.y.values()
	for lane, b := range encodings {
		wrongSign |= laneIf(lane, roots[lane].LexicographicallyLargest() != (b[0]&flagLargerY != 0))
	}
	d.negate(&p.y, wrongSign)

	sqr(&d.v, &p.y)
	sub(&d.v, &d.v, yy)
	return d.v.zeroLanes()
}

// inSubgroup is the test of Scott, "A note on group membership tests for G1, G2 and
// GT on BLS pairing-friendly curves". The identity fails it, since its y is not zero.
func (d *decoder) inSubgroup() mask {
	p, q := &d.p, &d.twiceSeeded
	d.timesSeed(&d.seeded, p)
	d.timesSeed(q, &d.seeded)
	mul(&d.u, &p.x, cubeRoot)
	mul(&d.u, &d.u, &q.z)
	sub(&d.u, &d.u, &q.x)
	mul(&d.v, &p.y, &q.z)
	add(&d.v, &d.v, &q.y)
	return d.u.zeroLanes() & d.v.zeroLanes()
}

// timesSeed sets r, which is not p, to seed·p.
func (d *decoder) timesSeed(r, p *point) {
	r.set(p)
	for bit := 62; bit >= 0; bit-- {
		if d.double(r, r); seed>>bit&1 == 1 {
			d.add(r, r, p)
		}
	}
}

func (d *decoder) write(results []Decoded, valid mask) {
	// In Jacobian coordinates, (x/z, y/z) is (x·z, y·z², z).
	s := &d.seeded
	sqr(&d.u, &s.z)
	mul(&s.x, &s.x, &s.z)
	mul(&s.y, &s.y, &d.u)
	y, sx, sy, sz := d.p.y.values(), s.x.values(), s.y.values(), s.z.values()
	for lane := range results {
		r := &results[lane]
		r.Valid, r.Point.Y, r.Seeded = valid>>lane&1 == 1, y[lane], curve.G1Jac{X: sx[lane], Y: sy[lane], Z: sz[lane]}
	}
}
