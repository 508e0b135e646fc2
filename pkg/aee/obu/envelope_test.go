package obu

import (
	"bytes"
	"encoding/hex"
	"errors"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestAnEnvelopeEndsBeforeAChecksum(t *testing.T) {
	for size, header := range map[int]string{
		0: "038000", 127: "03807f", 128: "03808180", 255: "038081ff", 256: "0380820100", 65535: "038082ffff",
	} {
		frame := bytes.Repeat([]byte{0x03}, size)
		envelope := must.Get(Wrap(frame))
		if got := hex.EncodeToString(envelope[:len(envelope)-size]); got != header {
			t.Errorf("%d bytes: the header is %s, not %s", size, got, header)
		}
		if got, err := Unwrap(append(envelope, 0xde, 0xad, 0xbe, 0xef)); err != nil || !bytes.Equal(got, frame) {
			t.Errorf("%d bytes: got %d, %v", size, len(got), err)
		}
		if _, err := Unwrap(envelope[:len(envelope)-1]); !errors.Is(err, ErrMalformed) {
			t.Errorf("%d bytes, cut short: %v", size, err)
		}
	}
	if _, err := Wrap(make([]byte, 65536)); err == nil {
		t.Error("a frame too long for its length was wrapped")
	}
}

func TestUnwrapTellsOtherStacksFromDamage(t *testing.T) {
	for packet, want := range map[string]Refusal{
		"": ErrUnknownKind, "03810040038001ff": ErrUnknownKind, "001425": ErrUnknownKind,
		"038080": ErrMalformed, "03808300000102": ErrMalformed, "03808201": ErrMalformed,
	} {
		if _, err := Unwrap(must.Get(hex.DecodeString(packet))); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", packet, err, want)
		}
	}
}
