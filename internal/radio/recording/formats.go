package recording

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/internal/radio/pcap"
)

const (
	bufferSize = 64 << 10
	gzipStart  = "\x1f\x8b"
)

// IsBinary reports whether a file that starts with head is pcap, pcapng or gzip.
func IsBinary(head []byte) bool { return pcap.Is(head) || bytes.HasPrefix(head, []byte(gzipStart)) }

// otherPackers are the starts of files that another program must unpack.
var otherPackers = map[string]string{
	"\x28\xb5\x2f\xfd": "zstd -dc", "\xfd7zXZ\x00": "xz -dc", "BZh": "bzip2 -dc", "\x04\x22\x4d\x18": "lz4 -dc", "PK\x03\x04": "unzip -p",
}

// frames yields the frames of a file, and counts all that it holds in contents.
func (f *file) frames(m *meter, s *spool, contents *Contents) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		in, done, err := f.open()
		if err != nil {
			yield(Frame{}, err)
			return
		}
		defer done()
		m.in = in
		content := &content{in: m, cutShort: f.copy != nil && f.copy.cutShort}
		gzipped, err := content.unpack(f.oneOfSeveral)
		if err != nil {
			yield(Frame{}, err)
			return
		}
		if s != nil && f.copy == nil && (f.piped || gzipped) {
			content.copy = s.start(f.piped)
		}
		next, err := f.decoder(content, contents)
		if err != nil {
			yield(Frame{}, err)
			return
		}
		for {
			frame, err := next()
			if errors.Is(err, io.EOF) {
				break
			}
			if err == nil {
				contents.Frames++
			}
			if !yield(frame, err) {
				return
			}
		}
		if c := content.copy; c != nil && !c.failed {
			f.copy, c.cutShort = c, content.cutShort
		}
		if content.cutShort {
			contents.CutShort = append(contents.CutShort, f.name)
		}
	}
}

// decoder tells a file's form by its first bytes.
func (f *file) decoder(c *content, contents *Contents) (next func() (Frame, error), err error) {
	in := bufio.NewReaderSize(c, bufferSize)
	head, err := in.Peek(pcap.HeadSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(head) < pcap.HeadSize && f.oneOfSeveral { // as a recorder leaves when it stops just after starting a file
		c.cutShort = true
		return func() (Frame, error) { return Frame{}, io.EOF }, nil
	}
	for start, command := range otherPackers {
		if bytes.HasPrefix(head, []byte(start)) {
			return nil, fmt.Errorf("only gzip is unpacked here; pipe it through `%s`, and give - as the capture", command)
		}
	}
	if pcap.Is(head) {
		packets, finder := pcap.NewReader(in), new(carrier.Finder)
		return func() (Frame, error) { return f.nextPacket(packets, finder, c, contents) }, nil
	}
	rows := capture.NewReader(in)
	return func() (Frame, error) {
		frame, err := rows.Read()
		if errors.Is(err, capture.ErrNoHeader) {
			err = fmt.Errorf("%w (or pcap or pcapng, which Wireshark's editcap makes from other forms of capture)", err)
		}
		return Frame{Frame: frame}, err
	}, nil
}

func (f *file) nextPacket(packets *pcap.Reader, finder *carrier.Finder, c *content, contents *Contents) (Frame, error) {
	for {
		switch p, err := packets.Read(); {
		case errors.Is(err, pcap.ErrDamaged):
			contents.skip(carrier.Damaged, 1)
		case errors.Is(err, pcap.ErrCutShort):
			c.cutShort = true
		case err != nil:
			contents.skip(carrier.Unjoined, finder.Unjoined())
			contents.Passed += packets.Passed()
			return Frame{}, err
		default:
			f.severalInterfaces = f.severalInterfaces || p.Interface > 0
			data, other := finder.Find(p)
			if data != nil {
				return Frame{capture.Frame{Time: p.Time, Data: data}, Receiver{Interface: int32(p.Interface)}}, nil
			}
			if other != "" {
				contents.skip(other, 1)
			}
		}
	}
}
