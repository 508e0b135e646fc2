// Package wireshark_test has tshark and tcpdump judge the packets that are written, and the dissector.
package wireshark_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

var (
	token    = append(bytes.Repeat([]byte{0xab}, 44), 1, 2, 3, 4)
	group    = slices.Concat(make([]byte, 96), token, make([]byte, 144))
	single   = make([]byte, air.EventSignatureSize)
	eventTag = air.Tag{0x80, 0x82, 7, 7} // so that a full frame starts as an envelope does
	event    = air.Event{Start: 1_800_000_000, Seconds: 60, Place: "Straße"}
)

// frames has one of each kind, with the kind, tags, token, time, place and payload to be shown.
var frames = []struct {
	data []byte
	want string
}{
	{air.Frame{Kind: air.Hello, Tag: eventTag, GroupSignature: group}.Bytes(), "0x01,80820707,01020304,T,,,"},
	{air.Frame{Kind: air.Short, Tag: air.Tag{1, 2, 3, 4}, EventSignature: single, Message: air.NewMessage(5, []byte("hi"))}.Bytes(), "0x02,,01020304,T,5,,6869"},
	{air.Frame{Kind: air.Short, Tag: air.Tag{9}, EventSignature: single, Message: air.NewMessage(6, make([]byte, 99))}.Bytes(), "0x02,,09000000,,6,," + strings.Repeat("00", 99)},
	{air.Frame{Kind: air.Full, Tag: eventTag, GroupSignature: group, EventSignature: single, Message: air.NewMessage(7, nil)}.Bytes(), "0x03,80820707,01020304,T,7,,"},
	{air.Announcement{Event: event, Chain: [][]byte{{1}, {2}}, Signature: []byte{3}, Message: air.NewMessage(8, []byte{4})}.Bytes(), "0x10,,,,8,Straße,04"},
	{air.Command{Tag: eventTag, To: [48]byte(token), Signature: []byte{3}, Message: air.NewMessage(9, []byte{5})}.Bytes(), "0x11,80820707,,T,9,,05"},
	{air.Invitation{Event: event, GroupSignature: group, Message: air.NewMessage(10, []byte{6})}.Bytes(), "0x12,,01020304,T,10,Straße,06"},
}

// psids take from one to four bytes.
var psids = []carrier.PSID{carrier.TestPSID, 0x4000, 0x4080, 0x1020407f}

// written returns a file with the frames under GeoNetworking, and then under each PSID.
func written(t *testing.T) (path string, packets int) {
	const pcapHeader = 24
	carriers := []carrier.Carrier{carrier.GeoNetworking()}
	for _, psid := range psids {
		carriers = append(carriers, carrier.WSMP(psid))
	}
	var file []byte
	for _, c := range carriers {
		var part bytes.Buffer
		w := capture.NewPcapWriter(&part, c)
		for _, f := range frames {
			must.Do(w.Write(capture.Frame{Time: time.UnixMilli(1_800_000_000_123), Data: f.data, From: carrier.Address{2, 0, 0, 0, 0, 7}}))
		}
		must.Do(w.Flush())
		file = append(file, part.Bytes()[min(len(file), pcapHeader):]...)
	}
	path = filepath.Join(t.TempDir(), "written.pcap")
	must.Do(os.WriteFile(path, file, 0o644))
	return path, len(carriers) * len(frames)
}

func run(t *testing.T, program string, args ...string) []string {
	t.Helper()
	out, err := exec.Command(pgtest.Program(t, program), args...).Output()
	must.Succeed(t, err)
	return strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
}

// fields returns a line for each packet. Its last field is empty unless Wireshark finds fault.
func fields(t *testing.T, path string, options []string, names ...string) []string {
	t.Helper()
	args := slices.Concat(options, []string{"-r", path, "-T", "fields", "-E", "separator=,"})
	for _, name := range append(names, "_ws.expert.message") {
		args = append(args, "-e", name)
	}
	lines := run(t, "tshark", args...)
	for i := range lines {
		lines[i] = strings.TrimSuffix(lines[i], `"Remain Hop Limit" only 1`) // a note on every single-hop packet
	}
	return lines
}

var dissector = []string{"-X", "lua_script:aee.lua"}

func TestStockToolsFindNothingMalformed(t *testing.T) {
	path, packets := written(t)
	got := fields(t, path, nil, "frame.time_epoch", "eth.src", "wsmp.psid", "ieee1609dot2.unsecuredData")
	for i := range packets {
		want := fmt.Sprintf(",%x,", frames[i%len(frames)].data)
		if i >= len(frames) {
			want = fmt.Sprintf("0x%08x,,", psids[i/len(frames)-1])
		}
		if want = "1800000000.123000000,02:00:00:00:00:07," + want; got[i] != want {
			t.Errorf("packet %d:\n got %s\nwant %s", i+1, got[i], want)
		}
	}

	lines := strings.Join(run(t, "tcpdump", "-enq", "-r", path), "\n")
	if n := strings.Count(lines, "02:00:00:00:00:07 > ff:ff:ff:ff:ff:ff"); n != packets || strings.Contains(lines, "[|") || strings.Contains(lines, "(invalid)") {
		t.Errorf("tcpdump read %d packets of %d:\n%s", n, packets, lines)
	}

	i := 0
	for frame, err := range must.Get(recording.Open([]string{path}, nil)).Frames(t.Context()) {
		if !bytes.Equal(must.Get(frame, err).Data, frames[i%len(frames)].data) {
			t.Errorf("packet %d came back as %x", i+1, frame.Data)
		}
		i++
	}
	if i != packets {
		t.Errorf("%d of %d came back", i, packets)
	}
}

func TestTheDissectorShowsEachKindOfFrame(t *testing.T) {
	path, packets := written(t)
	got := fields(t, path, dissector, "aee.kind", "aee.event_tag", "aee.token_tag", "aee.token", "aee.time", "aee.place", "aee.payload")
	for i := range packets {
		if want := strings.Replace(frames[i%len(frames)].want, ",T,", fmt.Sprintf(",%x,", token), 1) + ","; got[i] != want {
			t.Errorf("packet %d:\n got %s\nwant %s", i+1, got[i], want)
		}
	}
}

func TestTheDissectorHandsOnACAM(t *testing.T) {
	got := fields(t, "../internal/radio/search/testdata/scene/cooked-udp-forwarded.pcapng", dissector, "aee.time", "its.latitude")
	for _, want := range []string{"598014,481371963,", "598021,481369942,"} { // bare, and under GeoNetworking's headers
		if !slices.Contains(got, want) {
			t.Errorf("no %s among %q", want, got[:8])
		}
	}
}
