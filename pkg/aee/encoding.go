package aee

import (
	"errors"
	"fmt"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// Lengths of the encodings, in bytes.
const (
	GroupSize          = 1 + 8 + 4 + 4 + pointSize + vartime.G2Size
	JoinRequestSize    = pointSize + challengeSize + scalarSize
	CredentialSize     = 4 + pointSize + scalarSize
	GroupSignatureSize = 3*pointSize + challengeSize + 4*scalarSize
	EventSignatureSize = challengeSize + scalarSize
	TracingProofSize   = pointSize + challengeSize + 2*scalarSize
)

// Limits, in bytes.
const (
	MaxEventNameSize = 255
	MaxMessageSize   = 65535
)

const (
	pointSize     = 48
	scalarSize    = 32
	challengeSize = 16
)

func checkMessage(message []byte) error {
	if len(message) > MaxMessageSize {
		return malformed("message", fmt.Errorf("%d bytes, where the limit is %d", len(message), MaxMessageSize))
	}
	return nil
}

// A point is a public point together with the encoding that gets hashed.
type point struct {
	vartime.G1
	bytes [pointSize]byte
}

func newPoint(p vartime.G1) point { return point{p, p.Bytes()} }

// secretSide returns p as a base for secret exponents.
func (p point) secretSide() consttime.G1 { return consttime.FromCoordinates(p.Coordinates()) }

// A decoder reads the fields of an object in order. After the first fault it
// does no more arithmetic and returns zeros.
type decoder struct {
	what string
	rest []byte
	err  error
}

func newDecoder(what string, b []byte, size int) decoder {
	d := decoder{what: what, rest: b}
	if len(b) != size {
		d.check(fmt.Errorf("%d bytes, not %d", len(b), size))
	}
	return d
}

func (d *decoder) check(err error) {
	if err != nil && d.err == nil {
		d.err = malformed(d.what, err)
	}
}

func (d *decoder) take(n int) []byte {
	if d.err != nil {
		return make([]byte, n)
	}
	field := d.rest[:n]
	d.rest = d.rest[n:]
	return field
}

func (d *decoder) encodedPoint() [pointSize]byte { return [pointSize]byte(d.take(pointSize)) }

func (d *decoder) point() point {
	b := d.encodedPoint()
	if d.err != nil {
		return point{}
	}
	p, err := vartime.ParseG1(b)
	d.check(err)
	return point{p, b}
}

func (d *decoder) challenge() challenge { return challenge(d.take(challengeSize)) }

func (d *decoder) scalar() vartime.Scalar {
	s, err := vartime.ParseScalar([scalarSize]byte(d.take(scalarSize)))
	d.check(err)
	return s
}

func (d *decoder) secretScalar() consttime.Scalar {
	s, err := consttime.ParseScalar([scalarSize]byte(d.take(scalarSize)))
	d.check(err)
	return s
}

func parseSecret(what string, b []byte) (secret, error) {
	d := newDecoder(what, b, scalarSize)
	s := d.secretScalar()
	if s.IsZero() {
		d.check(errors.New("the key is 0"))
	}
	return hide(s), d.err
}
