package obu

import (
	"errors"

	"github.com/aee-v2x/aee/internal/radio/air"
)

// Wrap puts a frame in the envelope that it needs under WSMP, GeoNetworking or
// UDP: IEEE 1609.2 unsecuredData, which adds 3 to 5 bytes. It fails only for a
// frame of more than 65,535 bytes.
func Wrap(frame []byte) ([]byte, error) {
	const longestHeader = 5
	return air.AppendEnvelope(make([]byte, 0, longestHeader+len(frame)), frame)
}

// Unwrap returns the frame in an envelope, as a part of it and not a copy. Bytes
// after the envelope, such as a link's checksum, are ignored. The error is
// [ErrUnknownKind] for another stack's packet, such as one signed under IEEE
// 1609.2, and [ErrMalformed] for an envelope that is cut short.
//
// A bare frame can start as an envelope does, so the caller must know which of
// the two its radio delivers.
func Unwrap(envelope []byte) ([]byte, error) {
	frame, err := air.Unwrap(envelope)
	switch {
	case errors.Is(err, air.ErrNoEnvelope):
		return nil, ErrUnknownKind
	case err != nil:
		return nil, ErrMalformed
	}
	return frame, nil
}
