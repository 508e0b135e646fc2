package recording

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

// long returns a frame that takes three fragments.
func long(fill byte) []byte { return append(slices.Clone(short), bytes.Repeat([]byte{fill}, 3000)...) }

// fragments returns the Ethernet packets, each with a checksum, that carry a frame over UDP.
func fragments(ipVersion, id int, frame []byte) (packets [][]byte) {
	const size = 1232
	envelope := must.Get(air.AppendEnvelope(nil, frame))
	datagram := append(spelt(fmt.Sprintf("c000 c001 %04x 0000", 8+len(envelope))), envelope...)
	for part := range slices.Chunk(datagram, size) {
		offset, more := size*len(packets), 0
		if offset+size < len(datagram) {
			more = 1
		}
		header := fmt.Sprintf("0800 4500%04x %04x %04x 4011 0000 c0000201 c0000202", 20+len(part), id, more<<13|offset/8)
		if ipVersion == 6 {
			header = fmt.Sprintf("86dd 60000000 %04x 2c40 %s 1100 %04x %08x", 8+len(part), addrs6, offset|more, id)
		}
		packets = append(packets, slices.Concat(spelt(ethernet+header), part, spelt("deadbeef")))
	}
	return packets
}

// fileOf holds packets that were heard at this interval.
func fileOf(interval time.Duration, packets [][]byte) []byte {
	file := newNG(binary.LittleEndian).describe(1, nil)
	for i, p := range packets {
		file.packet(0, uint64(heard.Add(time.Duration(i)*interval).UnixMicro()), p)
	}
	return file.data
}

func TestIPFragmentsArePutTogether(t *testing.T) {
	for _, version := range []int{4, 6} {
		a, b, sameID := fragments(version, 1, long('a')), fragments(version, 2, long('b')), fragments(version, 1, long('c'))
		var flood [][]byte
		for id := range 256 {
			flood = append(flood, fragments(version, 100+id, long('x'))[0])
		}
		for name, c := range map[string]struct {
			packets  [][]byte
			interval time.Duration
			frames   string // the fill of each
			unjoined int
		}{
			"in order":                {a, 0, "a", 0},
			"mixed and backwards":     {[][]byte{b[2], a[2], a[1], b[0], a[0], b[1]}, time.Second, "ab", 0},
			"one heard twice":         {[][]byte{a[0], a[0], a[1], a[2]}, 0, "a", 0},
			"one lost":                {slices.Concat([][]byte{a[0], a[2]}, b), 0, "b", 2},
			"an ID used again":        {slices.Concat(a[:2], sameID), 0, "c", 2},
			"too late":                {a, 16 * time.Second, "", 3},
			"pushed out by too many":  {slices.Concat(a[:2], flood, a[2:]), 0, "", 259},
			"whole among the waiting": {slices.Concat(flood, a), 0, "a", 256},
		} {
			r := of(fileOf(c.interval, c.packets))
			got := ""
			for frame, err := range r.Frames(t.Context()) {
				fill := must.Get(frame, err).Data[len(short)]
				if got += string(fill); !bytes.Equal(frame.Data, long(fill)) {
					t.Errorf("IPv%d, %s: frame %c is not whole", version, name, fill)
				}
			}
			if skipped := r.Contents().Skipped; got != c.frames || skipped[carrier.Unjoined] != c.unjoined || len(skipped) != min(1, c.unjoined) {
				t.Errorf("IPv%d, %s: got %q, and skipped %v", version, name, got, skipped)
			}
		}
	}
}

func TestWiresharkPutsTheSameFragmentsTogether(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fragments.pcapng")
	must.Do(os.WriteFile(path, fileOf(0, slices.Concat(fragments(4, 1, long('a')), fragments(6, 1, long('a')))), 0o600))
	out := must.Get(exec.Command(pgtest.Program(t, "tshark"), "-r", path, "-T", "fields", "-e", "udp.payload").Output())
	if n := strings.Count(string(out), fmt.Sprintf("%x", long('a'))); n != 2 {
		t.Errorf("found the frame %d times", n)
	}
}
