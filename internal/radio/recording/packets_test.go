package recording

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/internal/radio/pcap"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

// short is a frame of 61 bytes, and so 64 (0x40) in its envelope.
var short = air.Frame{
	Kind: air.Short, Tag: air.Tag{1, 2, 3, 4}, EventSignature: bytes.Repeat([]byte{0x5a}, air.EventSignatureSize), Message: air.NewMessage(7, []byte("ping")),
}.Bytes()

// Headers in hex. Those that end in an EtherType lack it.
const (
	ethernet = "ffffffffffff 020000000001 "
	wsmp     = "88dc 03 00 7f 40 "
	geo      = "8947 12000501 "
	wlan     = " 0000 ffffffffffff 020000000001 ffffffffffff 1000 " // after the frame control
	snap     = "aaaa03000000 "
	udp      = "c000 c001 0048 0000 "
	ipv4     = "4500005c 0001 4000 4011 0000 c0000201 c0000202 "
	addrs6   = " 20010db8000000000000000000000001 20010db8000000000000000000000002 "
)

type form struct {
	link             pcap.LinkType
	headers, trailer string
}

func spelt(s string) []byte { return must.Get(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

func (f form) packet() []byte {
	return slices.Concat(spelt(f.headers), must.Get(air.AppendEnvelope(nil, short)), spelt(f.trailer))
}

// known are the forms that Wireshark 4.0 reads too.
var known = map[string]form{
	"WSMP":                 {1, ethernet + wsmp, ""},
	"checksum and padding": {1, ethernet + geo, "0000 deadbeef"},
	"two VLAN tags":        {1, ethernet + "88a8 0001 8100 0002" + wsmp, ""},
	"802.3 with LLC":       {1, ethernet + "004c" + snap + wsmp, ""},
	"WSMP extensions":      {1, ethernet + "88dc 0b 03 0f01b4 10010c 040194 00 8002 40", ""},
	"a long PSID":          {1, ethernet + "88dc 03 01 e0000017 01 170101 8040", ""},
	"WSMP ports":           {1, ethernet + "88dc 03 02 00010002 40", ""},
	"IPv4 options":         {1, ethernet + "0800 46000060 0001 0000 4011 0000 c0000201 c0000202 01010100" + udp, ""},
	"IPv6":                 {1, ethernet + "86dd 60000000 0048 1140" + addrs6 + udp, ""},
	"IPv6 extensions":      {101, "60000000 0058 0040" + addrs6 + "2c00010400000000 1100000000000001" + udp, ""},
	"raw IP":               {101, ipv4 + udp, ""},
	"raw IPv4":             {228, ipv4 + udp, ""},
	"BSD loopback":         {0, "02000000" + ipv4 + udp, ""},
	"cooked":               {113, "0000 0001 0006 0200000000010000" + wsmp, ""},
	"cooked, VLAN":         {113, "0000 0001 0006 0200000000010000 8100 0005" + geo, ""},
	"cooked 2":             {276, "0800 0000 00000001 0304 00 06 0000000000000000" + ipv4 + udp, ""},
	"cooked, monitor mode": {113, "0000 0323 0006 0200000000010000 0004 0000080000000000 0800" + wlan + snap + geo, ""},
	"802.11":               {105, "0800" + wlan + snap + wsmp, ""},
	"QoS and FCS":          {127, "00000900 02000000 10 8800" + wlan + "2000" + snap + wsmp, "deadbeef"},
	"QoS and HT":           {105, "8880" + wlan + "2000 00000000" + snap + wsmp, ""},
	"four addresses":       {105, "0803" + wlan + "020000000002" + snap + geo, ""},
	"padded header":        {127, "00001900 03000080 00000000 00000000 0102030405060708 20 8800" + wlan + "2000 0000" + snap + geo, ""},
	"PPI":                  {192, "00000800 69000000 0800" + wlan + snap + wsmp, ""},
	"AVS":                  {163, "80211001 00000040" + strings.Repeat("00", 56) + "0800" + wlan + snap + wsmp, ""},
}

var others = map[string]form{
	"802.11 without LLC": {105, "8800" + wlan + "2000" + wsmp, ""},
	"WSMP of 2010":       {1, ethernet + "88dc 02 7f 0f01b4 80 0040", ""},
	"Prism":              {119, "44000000 90000000" + strings.Repeat("00", 136) + "0800" + wlan + snap + wsmp, ""},
}

func TestAFrameIsFoundUnderEveryHeader(t *testing.T) {
	for _, forms := range []map[string]form{known, others} {
		for name, f := range forms {
			p := pcap.Packet{Link: f.link, Data: f.packet()}
			if frame, other := new(carrier.Finder).Find(p); !bytes.Equal(frame, short) {
				t.Errorf("%s: got %x, %q", name, frame, other)
			}
			whole := p.Data[:bytes.Index(p.Data, short)+len(short)]
			for cut := range whole {
				p.Data, p.Snapped = whole[:cut], true
				if frame, other := new(carrier.Finder).Find(p); frame != nil || other == "" || cut > len(whole)-len(short) && other != carrier.Snapped {
					t.Errorf("%s, cut at %d: got %x, %q", name, cut, frame, other)
				}
			}
		}
	}
}

// This shows that the headers above are what their names say, and not only what Find expects.
func TestWiresharkFindsTheSameFrames(t *testing.T) {
	file := newNG(binary.LittleEndian)
	var names []string
	for name, f := range known {
		file.describe(f.link, nil)
		file.packet(len(names), 0, f.packet())
		names = append(names, name)
	}
	path := filepath.Join(t.TempDir(), "forms.pcapng")
	must.Do(os.WriteFile(path, file.data, 0o600))
	out := must.Get(exec.Command(pgtest.Program(t, "tshark"), "-X", "lua_script:../../../wireshark/aee.lua", "-r", path, "-T", "fields", "-e", "aee.payload").Output())
	lines := strings.Split(string(out), "\n")
	for i, name := range names {
		if lines[i] != hex.EncodeToString([]byte("ping")) {
			t.Errorf("%s: the payload is %q", name, lines[i])
		}
	}
}

func TestOtherPacketsAreNamed(t *testing.T) {
	for want, f := range map[string]form{
		"IEEE 1609.2 signed":             {1, ethernet + wsmp + "038100", ""},
		"IEEE 1609.2 unsecured":          {1, ethernet + wsmp + "038002 0014", ""},
		"GeoNetworking with no envelope": {1, ethernet + "8947 11000501", ""},
		"UDP with no envelope":           {101, ipv4 + udp + "02", ""},
		"802.11 management":              {105, "8000" + wlan + snap + wsmp, ""},
		"802.11 encrypted":               {105, "0840" + wlan + snap + wsmp, ""},
		"of link type 147":               {147, "", ""},
		"damaged":                        {1, ethernet + wsmp + "038082ffff", ""},
	} {
		if frame, other := new(carrier.Finder).Find(pcap.Packet{Link: f.link, Data: f.packet()}); frame != nil || !strings.HasPrefix(string(other), want) {
			t.Errorf("%s: got %x, %q", want, frame, other)
		}
	}
}

func FuzzPacket(f *testing.F) {
	for _, forms := range []map[string]form{known, others} {
		for _, form := range forms {
			f.Add(uint16(form.link), form.packet())
		}
	}
	f.Fuzz(func(t *testing.T, link uint16, data []byte) {
		var finder carrier.Finder
		frame, other := finder.Find(pcap.Packet{Link: pcap.LinkType(link), Data: data})
		if (frame == nil) == (other == "" && finder.Unjoined() == 0) || !bytes.Contains(data, frame) {
			t.Errorf("got %x, %q", frame, other)
		}
	})
}
