package air

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// maxWrapped is the size of the longest frame that an envelope holds.
const maxWrapped = 1<<16 - 1

// An envelope is IEEE 1609.2 data of version 3, whose content is unsecuredData.
const (
	envelopeVersion = 0x03
	unsecuredData   = 0x80
)

// ErrNoEnvelope means that bytes are some other stack's: they do not start as
// an envelope does.
var ErrNoEnvelope = errors.New("the bytes are not IEEE 1609.2 unsecuredData")

// AppendEnvelope appends a frame in the envelope that it needs on a carrier.
func AppendEnvelope(dst, frame []byte) ([]byte, error) {
	dst = append(dst, envelopeVersion, unsecuredData)
	switch n := len(frame); {
	case n < 0x80:
		dst = append(dst, byte(n))
	case n <= 0xff:
		dst = append(dst, 0x81, byte(n))
	case n <= maxWrapped:
		dst = binary.BigEndian.AppendUint16(append(dst, 0x82), uint16(n))
	default:
		return nil, fmt.Errorf("the frame has %d bytes, and an envelope holds %d; send a shorter payload", n, maxWrapped)
	}
	return append(dst, frame...), nil
}

// Unwrap returns the part of data that an envelope at its start holds. What
// follows, such as a checksum or padding, is ignored. The error is
// [ErrNoEnvelope], or [ErrMalformed] for an envelope that is cut short.
func Unwrap(data []byte) ([]byte, error) {
	if len(data) < 2 || data[0] != envelopeVersion || data[1] != unsecuredData {
		return nil, ErrNoEnvelope
	}
	c := cursor{rest: data[2:]}
	n := c.number(1)
	switch {
	case n == 0x81 || n == 0x82:
		n = c.number(int(n - 0x80))
	case n >= 0x80:
		return nil, ErrMalformed
	}
	frame := c.take(int(n))
	if c.bad {
		return nil, ErrMalformed
	}
	return frame, nil
}
