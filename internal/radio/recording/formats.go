package recording

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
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
func (f *file) frames(m *meter, contents *Contents) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		in, done, err := f.open()
		if err != nil {
			yield(Frame{}, err)
			return
		}
		defer done()
		m.in = in
		content := &content{in: m}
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
		if content.cutShort {
			contents.CutShort = append(contents.CutShort, f.name)
		}
	}
}

// decoder tells a file's form by its first bytes.
func (f *file) decoder(c *content, contents *Contents) (next func() (Frame, error), err error) {
	if err := c.unpack(); err != nil {
		return nil, err
	}
	in := bufio.NewReaderSize(c, bufferSize)
	head, err := in.Peek(pcap.HeadSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	for start, command := range otherPackers {
		if bytes.HasPrefix(head, []byte(start)) {
			return nil, fmt.Errorf("only gzip is unpacked here; pipe it through `%s`, and give - as the capture", command)
		}
	}
	if pcap.Is(head) {
		packets := pcap.NewReader(in)
		return func() (Frame, error) { return f.nextPacket(packets, c, contents) }, nil
	}
	rows := capture.NewReader(in)
	return func() (Frame, error) {
		frame, err := rows.Read()
		if errors.Is(err, capture.ErrNoHeader) {
			err = fmt.Errorf("%w, or pcap or pcapng", err)
		}
		return Frame{Frame: frame}, err
	}, nil
}

func (f *file) nextPacket(packets *pcap.Reader, c *content, contents *Contents) (Frame, error) {
	for {
		switch p, err := packets.Read(); {
		case errors.Is(err, pcap.ErrDamaged):
			contents.skip(carrier.Damaged)
		case errors.Is(err, pcap.ErrCutShort):
			c.cutShort = true
		case err != nil:
			return Frame{}, err
		default:
			f.severalInterfaces = f.severalInterfaces || p.Interface > 0
			data, other := carrier.Find(p)
			if data != nil {
				return Frame{capture.Frame{Time: p.Time, Data: data}, Receiver{Interface: int32(p.Interface)}}, nil
			}
			contents.skip(other)
		}
	}
}

// A content is a file's bytes once unpacked, held to the limit. Where gzip
// breaks off, so does the content: what came before is still evidence.
type content struct {
	in       io.Reader
	size     int64
	cutShort bool
}

func (c *content) unpack() error {
	in := bufio.NewReaderSize(c.in, bufferSize)
	c.in = in
	head, err := in.Peek(len(gzipStart))
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case string(head) != gzipStart:
		return nil
	}
	if c.in, err = gzip.NewReader(in); err != nil {
		return fmt.Errorf("the gzip header is damaged; get another copy: %w", err)
	}
	return nil
}

func (c *content) Read(p []byte) (int, error) {
	if c.size > capture.MaxSize {
		return 0, capture.ErrFileSize
	}
	n, err := c.in.Read(p)
	c.size += int64(n)
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	if corrupt || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, gzip.ErrChecksum) || errors.Is(err, gzip.ErrHeader) {
		c.cutShort, err = true, io.EOF
	}
	return n, err
}
