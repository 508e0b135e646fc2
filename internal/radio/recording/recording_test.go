package recording

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/internal/radio/pcap"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

var (
	packet = known["WSMP"].packet()
	heard  = time.Unix(4_000_000_000, 250_000_000).UTC() // past 2038
)

func words(order binary.AppendByteOrder, values ...int) (data []byte) {
	for _, v := range values {
		data = order.AppendUint32(data, uint32(v))
	}
	return data
}

func classic(order binary.AppendByteOrder, magic uint32, perSecond, packets int) []byte {
	data := order.AppendUint16(order.AppendUint16(order.AppendUint32(nil, magic), 2), 4)
	data = append(data, words(order, 0, 0, 65535, 0x24000001)...) // Ethernet, with a checksum's length
	for range packets {
		data = slices.Concat(data, words(order, int(heard.Unix()), perSecond/4, len(packet), len(packet)), packet)
	}
	return data
}

type ngFile struct {
	order binary.AppendByteOrder
	data  []byte
}

func newNG(order binary.AppendByteOrder) *ngFile {
	f := &ngFile{order: order}
	return f.block(0x0a0d0d0a, words(order, 0x1a2b3c4d), f.halves(1, 0), words(order, -1, -1))
}

func (f *ngFile) halves(a, b uint16) []byte {
	return f.order.AppendUint16(f.order.AppendUint16(nil, a), b)
}

func (f *ngFile) block(kind int, parts ...[]byte) *ngFile {
	body := slices.Concat(parts...)
	body = append(body, make([]byte, -len(body)&3)...)
	f.data = slices.Concat(f.data, words(f.order, kind, len(body)+12), body, words(f.order, len(body)+12))
	return f
}

func (f *ngFile) describe(link pcap.LinkType, options []byte) *ngFile {
	return f.block(1, f.halves(uint16(link), 0), words(f.order, 0), options)
}

func (f *ngFile) packet(id int, ticks uint64, data []byte) *ngFile {
	return f.block(6, words(f.order, id, int(ticks>>32), int(ticks), len(data), len(data)), data)
}

// timed returns a file whose one packet was heard by a clock of this resolution and offset.
func timed(order binary.AppendByteOrder, resolution byte, perSecond uint64, offset int64) []byte {
	f := newNG(order)
	options := slices.Concat(f.halves(2, 3), []byte("ocb\x00"), f.halves(9, 1), []byte{resolution, 0, 0, 0}, f.halves(14, 8), order.AppendUint64(nil, uint64(offset)), f.halves(0, 0))
	return f.describe(147, nil).block(5, words(order, 0, 0, 0)).describe(1, options).packet(1, uint64(heard.Unix()-offset)*perSecond+perSecond/4, packet).data
}

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must.Get(w.Write(data))
	must.Do(w.Close())
	return out.Bytes()
}

// files has each form of a file with one packet.
func files() map[string][]byte {
	le, be := binary.LittleEndian, binary.BigEndian
	var theirs, ours, csv bytes.Buffer
	w := must.Get(pcapgo.NewNgWriter(&theirs, layers.LinkTypeEthernet))
	must.Do(errors.Join(w.WritePacket(gopacket.CaptureInfo{Timestamp: heard, CaptureLength: len(packet), Length: len(packet)}, packet), w.Flush()))
	for _, w := range []*capture.Writer{capture.NewPcapWriter(&ours, carrier.GeoNetworking()), capture.NewWriter(&csv)} {
		must.Do(errors.Join(w.Write(capture.Frame{Time: heard, Data: short}), w.Flush()))
	}
	ticks := uint64(heard.UnixMicro())
	old := newNG(be).describe(1, nil)
	old.block(2, old.halves(0, 9), words(be, int(ticks>>32), int(ticks), len(packet), len(packet)), packet)
	return map[string][]byte{
		"pcap":              classic(le, 0xa1b2c3d4, 1e6, 1),
		"big-endian":        classic(be, 0xa1b2c3d4, 1e6, 1),
		"nanoseconds":       classic(be, 0xa1b23c4d, 1e9, 1),
		"ours":              ours.Bytes(),
		"gopacket's pcapng": theirs.Bytes(),
		"milliseconds":      timed(be, 3, 1e3, 0),
		"picoseconds":       timed(le, 12, 1e12, heard.Unix()-5),
		"powers of two":     timed(le, 0x80|30, 1<<30, -100),
		"the old block":     old.data,
		"gzipped":           gzipped(theirs.Bytes()),
		"CSV":               csv.Bytes(),
		"gzipped CSV":       gzipped(csv.Bytes()),
	}
}

// read returns the times of the frames that are whole.
func read(r *Recording) (times []time.Time, err error) {
	for frame, err := range r.Frames(context.Background()) {
		if err != nil {
			return times, err
		}
		if bytes.Equal(frame.Data, short) {
			times = append(times, frame.Time)
		}
	}
	return times, nil
}

func of(data []byte) *Recording { return FromReader("it", bytes.NewReader(data)) }

func TestEveryFormOfFileGivesTheFrameAndItsTime(t *testing.T) {
	var joined []byte
	var want []time.Time
	for name, data := range files() {
		r := FromReader(name, iotest.OneByteReader(bytes.NewReader(data)))
		if times, err := read(r); err != nil || !slices.Equal(times, []time.Time{heard}) || r.Contents().Notes() != nil {
			t.Errorf("%s: got %v, %v, %q", name, times, err, r.Contents().Notes())
		}
		if pcap.Is(data) {
			joined, want = append(joined, data...), append(want, heard)
		}
	}
	if r := of(joined); !slices.Equal(must.Get(read(r)), want) || r.Contents().Notes() != nil {
		t.Errorf("joined end to end: %+v", r.Contents())
	}
}

func TestGopacketReadsWhatIsWritten(t *testing.T) {
	data, info, err := must.Get(pcapgo.NewReader(bytes.NewReader(files()["ours"]))).ReadPacketData()
	if err != nil || !info.Timestamp.Equal(heard) || !bytes.HasSuffix(data, short) {
		t.Errorf("got %x at %v, %v", data, info.Timestamp, err)
	}
}

// six returns files of six packets, with the size of their header and of a record.
func six() map[string]struct {
	data         []byte
	head, record int
} {
	ng := newNG(binary.LittleEndian).describe(1, nil)
	head := len(ng.data)
	for range 6 {
		ng.packet(0, uint64(heard.UnixMicro()), packet)
	}
	return map[string]struct {
		data         []byte
		head, record int
	}{
		"pcap":   {classic(binary.LittleEndian, 0xa1b2c3d4, 1e6, 6), 24, 16 + len(packet)},
		"pcapng": {ng.data, head, (len(ng.data) - head) / 6},
	}
}

func TestAFileCutAnywhereGivesAllBeforeTheCut(t *testing.T) {
	for name, f := range six() {
		for cut := f.head; cut < f.head+2*f.record; cut += 1 + (cut-f.head)%f.record/32 {
			r := of(f.data[:cut])
			times, err := read(r)
			c := r.Contents()
			if err != nil || len(times) != (cut-f.head)/f.record || (c.CutShort != nil) != ((cut-f.head)%f.record != 0) || c.Skipped != nil {
				t.Errorf("%s, cut at %d: %d frames, %v, %+v", name, cut, len(times), err, c)
			}
		}
		packed := gzipped(f.data)
		if r := of(packed[:len(packed)-6]); len(must.Get(read(r))) != 6 || r.Contents().CutShort == nil {
			t.Errorf("%s, gzipped and cut: %+v", name, r.Contents())
		}
	}
}

func TestDamageCostsOnlyItsOwnPacket(t *testing.T) {
	for name, f := range six() {
		start := f.head + 2*f.record
		for at := start; at < start+f.record; at++ {
			if at > start+50 && at < start+f.record-6 {
				continue // well inside the frame
			}
			for _, flip := range []byte{0x04, 0x80, 0xff} {
				data := slices.Clone(f.data)
				data[at] ^= flip
				r := of(data)
				times, err := read(r)
				c := r.Contents()
				// A block of an unknown type is no damage: pcapng says to pass over it.
				unknownBlock := name == "pcapng" && at < start+4
				if err != nil || len(times) < 5 || c.Frames < 6 && c.Skipped == nil && !unknownBlock {
					t.Errorf("%s, byte %d ^ %x: %d frames, %v, %+v", name, at-start, flip, len(times), err, c)
				}
			}
		}
	}
}

func TestOddRecordsLoseNoFrame(t *testing.T) {
	le := binary.LittleEndian
	if times := must.Get(read(of(classic(le, 0xa1b2c3d4, 1e9, 6)))); len(times) != 6 {
		t.Errorf("nanoseconds where microseconds belong: %d frames", len(times))
	}
	one, empty := classic(le, 0xa1b2c3d4, 1e6, 1), words(le, int(heard.Unix()), 0, 0, 0)
	r := of(slices.Concat(one, empty, one[24:], empty, empty, one[24:]))
	if times := must.Get(read(r)); len(times) != 3 || r.Contents().Skipped[carrier.Damaged] != 3 {
		t.Errorf("between empty packets: %d frames, %+v", len(times), r.Contents())
	}
}

func TestTheSizeOfDamageIsGiven(t *testing.T) {
	for name, f := range six() {
		at := f.head + 2*f.record
		r := of(slices.Concat(f.data[:at], bytes.Repeat([]byte{0xff}, 5000), f.data[at:]))
		if times := must.Get(read(r)); len(times) != 6 || !strings.Contains(fmt.Sprint(r.Contents().Notes()), " 5000 bytes") {
			t.Errorf("%s: %d frames, %q", name, len(times), r.Contents().Notes())
		}
	}
}

func TestAFileThatWasBarelyBegunDoesNotStopTheOthers(t *testing.T) {
	whole, path := files()["pcap"], filepath.Join(t.TempDir(), "next.pcap")
	for _, begun := range [][]byte{nil, whole[:9], whole[:20], gzipped(whole)[:5], gzipped(whole)[:12]} {
		must.Do(os.WriteFile(path, begun, 0o600))
		r := must.Get(Open([]string{path, Stdin}, bytes.NewReader(whole)))
		if times, err := read(r); err != nil || len(times) != 1 || !slices.Equal(r.Contents().CutShort, []string{path}) {
			t.Errorf("%x: %d frames, %v, %+v", begun, len(times), err, r.Contents())
		}
	}
}

func TestAKeptRecordingIsReadAgain(t *testing.T) {
	packed := files()["gzipped"]
	path, temporary := filepath.Join(t.TempDir(), "capture"), t.TempDir()
	must.Do(os.WriteFile(path, packed[:len(packed)-2], 0o600))
	twice := func(want int, paths ...string) error {
		r := must.Get(Open(paths, bytes.NewReader(files()["CSV"])))
		defer r.Keep()()
		for range 2 {
			if times, err := read(r); err != nil {
				return err
			} else if len(times) != want || !slices.Equal(r.Contents().CutShort, []string{path}) {
				t.Errorf("%q: got %v, %+v", paths, times, r.Contents())
			}
		}
		return nil
	}
	t.Setenv("TMPDIR", temporary)
	if must.Succeed(t, twice(2, Stdin, path)); len(must.Get(os.ReadDir(temporary))) != 0 {
		t.Error("the copy was left behind")
	}

	// Without a temporary file, gzip is unpacked again, and only a pipe fails.
	t.Setenv("TMPDIR", filepath.Join(temporary, "absent"))
	must.Succeed(t, twice(1, path))
	if err := twice(0, Stdin); err == nil || !strings.Contains(err.Error(), "TMPDIR") {
		t.Errorf("got %v", err)
	}
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	for data, want := range map[string]string{"": "or pcap or pcapng", "\x28\xb5\x2f\xfd....": "zstd -dc", "\x1f\x8b\x00": "gzip header"} {
		if _, err := read(of([]byte(data))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", data, err)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, data := range files() {
		f.Add(data)
	}
	for _, file := range six() {
		f.Add(file.data)
	}
	f.Add(fileOf(0, slices.Concat(fragments(4, 1, long('a')), fragments(6, 1, long('b')))))
	f.Fuzz(func(t *testing.T, data []byte) {
		size := 0
		for frame, err := range of(data).Frames(t.Context()) {
			if size += len(frame.Data); err == nil && (frame.Time.Unix() < 0 || frame.Time.Year() > 9999) {
				t.Errorf("heard at %v", frame.Time)
			}
		}
		if pcap.Is(data) && size > len(data) {
			t.Errorf("%d bytes gave frames of %d", len(data), size)
		}
	})
}
