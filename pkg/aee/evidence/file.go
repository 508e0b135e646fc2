// Package evidence writes the file that ties a signature to a vehicle, and
// judges such a file offline against a trust directory.
package evidence

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/input/strictjson"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Limits of an evidence file.
const (
	MaxSize          = 32 << 20 // bytes, as saved
	MaxEventMessages = 20_000
)

const format = "aee-evidence/1"

// A File is what an evidence file claims. None of it is verified.
type File struct {
	Group         *aee.Group
	Epoch         aee.Epoch
	Event         []byte // the event's name
	Message       []byte // what the group signature signs
	Signature     []byte // the group signature
	Vehicle       aee.VehicleID
	JoinRequest   []byte
	Proof         []byte // the opener's tracing proof
	EventMessages []EventMessage
	Device        DeviceSignature
	Log           *LogProof // nil if the opening is not logged
}

// An EventMessage is a message with its event signature.
type EventMessage struct {
	Message   []byte
	Signature []byte
}

// A DeviceSignature is how the vehicle's device key asked for credentials on
// the member key.
type DeviceSignature struct {
	Chain                 [][]byte // DER certificates, leaf first
	Time                  time.Time
	FirstEpoch, LastEpoch aee.Epoch
	Signature             []byte
}

type wireFile struct {
	Format        string        `json:"format"`
	Group         []byte        `json:"group"`
	Epoch         aee.Epoch     `json:"epoch"`
	Event         []byte        `json:"event"`
	Message       []byte        `json:"message"`
	Signature     []byte        `json:"signature"`
	Vehicle       aee.VehicleID `json:"vehicle"`
	JoinRequest   []byte        `json:"join_request"`
	Proof         []byte        `json:"proof"`
	EventMessages []wireMessage `json:"event_messages"`
	Device        wireDevice    `json:"device"`
	// A judge without the log's key takes this member in any shape.
	Log json.RawMessage `json:"log,omitzero"`
}

type wireMessage struct {
	Message   []byte `json:"message"`
	Signature []byte `json:"signature"`
}

type wireDevice struct {
	Chain      [][]byte  `json:"chain"`
	Time       int64     `json:"time"`
	FirstEpoch aee.Epoch `json:"first_epoch"`
	LastEpoch  aee.Epoch `json:"last_epoch"`
	Signature  []byte    `json:"signature"`
}

// Marshal returns the file's JSON. Equal files give equal bytes.
func (f *File) Marshal() ([]byte, error) {
	if f.Group == nil {
		return nil, errors.New("evidence: no group")
	}
	w := wireFile{
		Format:        format,
		Group:         f.Group.Bytes(),
		Epoch:         f.Epoch,
		Event:         f.Event,
		Message:       notNull(f.Message),
		Signature:     f.Signature,
		Vehicle:       f.Vehicle,
		JoinRequest:   f.JoinRequest,
		Proof:         f.Proof,
		EventMessages: []wireMessage{},
		Device:        wireDevice{f.Device.Chain, f.Device.Time.Unix(), f.Device.FirstEpoch, f.Device.LastEpoch, f.Device.Signature},
	}
	for _, m := range f.EventMessages {
		w.EventMessages = append(w.EventMessages, wireMessage{notNull(m.Message), m.Signature})
	}
	if f.Log != nil {
		var err error
		if w.Log, err = json.Marshal(f.Log.wire()); err != nil {
			return nil, fmt.Errorf("evidence: %w", err)
		}
	}
	data, err := json.MarshalIndent(w, "", "  ")
	if err == nil {
		data = append(data, '\n')
		_, err = Parse(data) // no judge could use a file that does not read back
	}
	if err != nil {
		return nil, err
	}
	return data, nil
}

func notNull(b []byte) []byte {
	if b == nil {
		return []byte{}
	}
	return b
}

// Parse reads an evidence file without judging it. The file may be in UTF-8 or
// UTF-16, with any line ends. Unknown members are dropped.
func Parse(data []byte) (*File, error) {
	r, err := read(data)
	if err == nil {
		err = r.readLog()
	}
	if err != nil {
		return nil, fmt.Errorf("evidence: %w", err)
	}
	return r.file, nil
}

// A parsedFile is a file whose log proof may not have been decoded yet.
type parsedFile struct {
	file    *File
	rawLog  json.RawMessage
	unknown []string
}

func read(data []byte) (r parsedFile, err error) {
	if len(data) > MaxSize {
		return r, fmt.Errorf("the file is larger than %d MiB", MaxSize>>20)
	}
	if data, err = text.Decode(data); err != nil {
		return r, err
	}
	// The format comes first, as a later one may have other members.
	head, _, err := strictjson.Decode[struct {
		Format string `json:"format"`
	}](data)
	if err != nil {
		return r, err
	}
	if head.Format != format {
		return r, fmt.Errorf("the format is %s, and this version reads only %q", text.Quote(head.Format), format)
	}
	w, unknown, err := strictjson.Decode[wireFile](data)
	if err != nil {
		return r, err
	}
	file, err := w.file()
	return parsedFile{file, w.Log, unknown}, err
}

func (w *wireFile) file() (*File, error) {
	if len(w.EventMessages) > MaxEventMessages {
		return nil, fmt.Errorf("more than %d event messages", MaxEventMessages)
	}
	const year10000 = 253_402_300_800
	if w.Device.Time >= year10000 {
		return nil, errors.New(`member "device.time" is not a time in Unix seconds`)
	}
	group, err := aee.ParseGroup(w.Group)
	if err != nil {
		return nil, fmt.Errorf(`member "group": %w`, err)
	}
	d := w.Device
	f := &File{
		Group:       group,
		Epoch:       w.Epoch,
		Event:       w.Event,
		Message:     w.Message,
		Signature:   w.Signature,
		Vehicle:     w.Vehicle,
		JoinRequest: w.JoinRequest,
		Proof:       w.Proof,
		Device:      DeviceSignature{d.Chain, time.Unix(d.Time, 0).UTC(), d.FirstEpoch, d.LastEpoch, d.Signature},
	}
	for _, m := range w.EventMessages {
		f.EventMessages = append(f.EventMessages, EventMessage(m))
	}
	return f, nil
}
