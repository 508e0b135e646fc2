package obu

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Export writes a sender's hello and latest messages as a capture in CSV, from
// which an investigator can file a case. The receiver keeps a sender until 10
// minutes after its event, unless it needs the room; after that Export returns
// [ErrUnknownSender].
func (r *Receiver) Export(w io.Writer, e Event, token aee.Token) error {
	frames, err := r.kept(e, token)
	if err != nil {
		return err
	}
	return writeCapture(capture.NewWriter(w), frames)
}

// A Carrier is the network layer under the frames of a packet capture.
type Carrier uint8

// The carriers.
const (
	CarrierWSMP          Carrier = iota // IEEE 1609.3, under the test PSID 7F
	CarrierGeoNetworking                // ETSI EN 302 636-4-1
)

// ExportPcap is [Receiver.Export] as a pcap of Ethernet packets, which Wireshark
// opens too.
func (r *Receiver) ExportPcap(w io.Writer, e Event, token aee.Token, on Carrier) error {
	carriers := [...]carrier.Carrier{CarrierWSMP: carrier.WSMP(carrier.TestPSID), CarrierGeoNetworking: carrier.GeoNetworking()}
	if int(on) >= len(carriers) {
		return fmt.Errorf("there is no carrier %d; give WSMP or GeoNetworking", on)
	}
	frames, err := r.kept(e, token)
	if err != nil {
		return err
	}
	return writeCapture(capture.NewPcapWriter(w, carriers[on]), frames)
}

// kept returns a sender's hello and latest messages.
func (r *Receiver) kept(e Event, token aee.Token) ([]capture.Frame, error) {
	now := instantOf(r.now())
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.peer(e, token)
	if p == nil || p.event.lapsed && !p.event.recent(now) {
		return nil, ErrUnknownSender
	}
	from := PseudonymOf(token).LinkID
	hello := air.Frame{Kind: air.Hello, Tag: p.event.tag, GroupSignature: p.sender.Signature().Bytes()}
	frames := []capture.Frame{{Time: p.met.time(), Data: hello.Bytes(), From: from}}
	for records := p.history; len(records) > 0; {
		var heard instant
		var signed []byte
		heard, signed, records = records.next()
		short := air.Frame{Kind: air.Short, Tag: air.TokenTag(token), EventSignature: signed[:air.EventSignatureSize], Message: signed[air.EventSignatureSize:]}
		frames = append(frames, capture.Frame{Time: heard.time(), Data: short.Bytes(), From: from})
	}
	return frames, nil
}

func writeCapture(out *capture.Writer, frames []capture.Frame) error {
	for _, f := range frames {
		if err := out.Write(f); err != nil {
			return err
		}
	}
	return out.Flush()
}

// A history is a sender's latest messages, packed into one buffer so that
// keeping another allocates nothing. A record is the time heard, a length, the
// event signature and the message.
type history []byte

const recordHeader = 8 + 4

func (h *history) add(heard instant, f air.Frame, limit int) {
	size := len(f.EventSignature) + len(f.Message)
	if recordHeader+size > limit {
		return
	}
	if len(*h)+recordHeader+size > limit {
		// Making a quarter's room at a time keeps the copying rare.
		rest := *h
		for len(rest) > 0 && len(rest)+recordHeader+size > limit-limit/4 {
			_, _, rest = rest.next()
		}
		*h = append((*h)[:0], rest...)
	}
	*h = binary.BigEndian.AppendUint64(*h, uint64(heard))
	*h = binary.BigEndian.AppendUint32(*h, uint32(size))
	*h = append(append(*h, f.EventSignature...), f.Message...)
}

func (h history) next() (heard instant, signed []byte, rest history) {
	end := recordHeader + int(binary.BigEndian.Uint32(h[8:]))
	return instant(binary.BigEndian.Uint64(h)), h[recordHeader:end], h[end:]
}
