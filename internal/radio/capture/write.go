package capture

import (
	"bufio"
	"fmt"
	"io"

	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/internal/radio/pcap"
)

// A Writer writes a capture.
type Writer struct {
	w      *bufio.Writer
	encode func(dst []byte, f Frame) ([]byte, error)
}

// NewWriter starts a capture in CSV.
func NewWriter(w io.Writer) *Writer {
	return newWriter(w, []byte("time_ms,frame\n"), func(dst []byte, f Frame) ([]byte, error) {
		return fmt.Appendf(dst, "%d,%x\n", f.Time.UnixMilli(), f.Data), nil
	})
}

// NewPcapWriter starts a capture in pcap, of Ethernet packets on a carrier.
func NewPcapWriter(w io.Writer, c carrier.Carrier) *Writer {
	return newWriter(w, pcap.AppendHeader(nil, pcap.Ethernet), func(dst []byte, f Frame) ([]byte, error) {
		packet, err := c.Packet(f.From, f.Data)
		if err != nil {
			return nil, err
		}
		return pcap.AppendPacket(dst, f.Time, packet)
	})
}

func newWriter(w io.Writer, header []byte, encode func([]byte, Frame) ([]byte, error)) *Writer {
	b := bufio.NewWriter(w)
	_, _ = b.Write(header) // b keeps any error for Flush
	return &Writer{b, encode}
}

// Write adds a frame.
func (w *Writer) Write(f Frame) error {
	data, err := w.encode(w.w.AvailableBuffer(), f)
	if err == nil {
		_, err = w.w.Write(data)
	}
	return err
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.w.Flush() }
