package air

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/pkg/aee"
)

var (
	event   = Event{Start: 0x0102030405, Seconds: 600, Place: "é"}
	message = NewMessage(258, []byte("hi"))
	group   = bytes.Repeat([]byte{0xaa}, aee.GroupSignatureSize)
	short   = bytes.Repeat([]byte{0xbb}, aee.EventSignatureSize)
)

const (
	eventHex   = "0e" + "0000000102030405" + "00000258" + "c3a9"
	messageHex = "00000102" + "6869"
)

// layouts pins each kind of frame to the byte.
var layouts = map[string][]byte{
	"0101020304" + strings.Repeat("aa", 288):                                         Frame{Kind: Hello, Tag: Tag{1, 2, 3, 4}, GroupSignature: group}.Bytes(),
	"0201020304" + strings.Repeat("bb", 48) + messageHex:                             Frame{Short, Tag{1, 2, 3, 4}, nil, short, message}.Bytes(),
	"0301020304" + strings.Repeat("aa", 288) + strings.Repeat("bb", 48) + messageHex: Frame{Full, Tag{1, 2, 3, 4}, group, short, message}.Bytes(),
	"10" + eventHex + "02" + "0001c1" + "0001c2" + "00015e" + messageHex:             Announcement{event, [][]byte{{0xc1}, {0xc2}}, []byte{0x5e}, message}.Bytes(),
	"1101020304" + "77" + strings.Repeat("00", 47) + "00015e" + messageHex:           Command{Tag{1, 2, 3, 4}, aee.Token{0x77}, []byte{0x5e}, message}.Bytes(),
	"12" + eventHex + strings.Repeat("aa", 288) + messageHex:                         Invitation{event, group, message}.Bytes(),
}

// recode decodes a frame of any kind, and encodes it again.
func recode(data []byte) ([]byte, error) {
	if a, err := ParseAnnouncement(data); err == nil {
		return a.Bytes(), nil
	}
	if c, err := ParseCommand(data); err == nil {
		return c.Bytes(), nil
	}
	if i, err := ParseInvitation(data); err == nil {
		return i.Bytes(), nil
	}
	f, err := Parse(data)
	return f.Bytes(), err
}

func TestLayouts(t *testing.T) {
	for want, data := range layouts {
		if again, err := recode(data); hex.EncodeToString(again) != want || err != nil {
			t.Errorf("got %x, %v, want %s", again, err, want)
		}
		for n := range len(data) - len("hi") {
			if _, err := recode(data[:n]); err == nil {
				t.Errorf("kind %#x: took the first %d bytes", data[0], n)
			}
		}
		if _, err := recode(append(bytes.Clone(data), make([]byte, MaxPayload-1)...)); err == nil {
			t.Errorf("kind %#x: took a frame that is too long", data[0])
		}
	}
	if _, err := Parse([]byte{0x7f}); !errors.Is(err, ErrKind) {
		t.Errorf("got %v", err)
	}
}

func TestEventLimits(t *testing.T) {
	for e, ok := range map[Event]bool{
		{0, 1, ""}: true, {1 << 40, MaxSeconds, strings.Repeat("x", MaxPlace)}: true,
		{0, 0, ""}: false, {0, MaxSeconds + 1, ""}: false, {1 << 63, 1, ""}: false,
		{0, 1, "\xff"}: false, {0, 1, strings.Repeat("x", MaxPlace+1)}: false,
	} {
		if got, err := ParseEvent(e.Name()); (err == nil) != ok || ok && got != e {
			t.Errorf("%v: got %v, %v", e, got, err)
		}
	}
}

func TestSlotsCountFromTheGroupsStart(t *testing.T) {
	schedule := aee.Schedule{Start: time.Unix(1_000_003, 0), Epoch: 70 * time.Second, Slot: 7 * time.Second}
	g, err := aee.NewGroup(schedule, aee.GenerateIssuerKey().Public(), aee.GenerateOpenerKey().Public())
	if err != nil {
		t.Fatal(err)
	}
	groups, err := aee.NewGroups(g)
	if err != nil {
		t.Fatal(err)
	}
	slot, err := SlotAt(groups, schedule.Start.Add(84*time.Second-time.Millisecond))
	if err != nil || slot.Event != (Event{Start: 1_000_080, Seconds: 7}) || slot.Epoch != 1 {
		t.Errorf("got %+v, %v", slot, err)
	}
}

func FuzzFrames(f *testing.F) {
	for _, data := range layouts {
		f.Add(data)
	}
	f.Add(event.Name())
	f.Fuzz(func(t *testing.T, data []byte) {
		if again, err := recode(data); err == nil && !bytes.Equal(again, data) {
			t.Errorf("the frame came back as %x", again)
		}
		if e, err := ParseEvent(data); err == nil && !bytes.Equal(e.Name(), data) {
			t.Errorf("the event came back as %x", e.Name())
		}
		if millis, payload, err := ParseMessage(data); err == nil && !bytes.Equal(NewMessage(millis, payload), data) {
			t.Errorf("the message came back as %d, %x", millis, payload)
		}
	})
}
