package obu

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Export writes a sender's hello and latest messages as a capture, from which
// an investigator can file a case. The receiver keeps a sender until 10 minutes
// after its event, unless it needs the room; after that Export returns
// [ErrUnknownSender].
func (r *Receiver) Export(w io.Writer, e Event, token aee.Token) error {
	r.mu.Lock()
	p := r.peer(e, token)
	var records history
	if p != nil {
		records = slices.Clone(p.history)
	}
	r.mu.Unlock()
	if p == nil {
		return ErrUnknownSender
	}

	out := capture.NewWriter(w)
	hello := air.Frame{Kind: air.Hello, Tag: p.event.tag, GroupSignature: p.sender.Signature().Bytes()}
	err := out.Write(capture.Frame{Time: p.met.time(), Data: hello.Bytes()})
	for err == nil && len(records) > 0 {
		var heard instant
		var signed []byte
		heard, signed, records = records.next()
		short := air.Frame{Kind: air.Short, Tag: air.TokenTag(token), EventSignature: signed[:air.EventSignatureSize], Message: signed[air.EventSignatureSize:]}
		err = out.Write(capture.Frame{Time: heard.time(), Data: short.Bytes()})
	}
	if err != nil {
		return err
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
