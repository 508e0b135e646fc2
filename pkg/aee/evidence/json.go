package evidence

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/aee-v2x/aee/internal/input/strictjson"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	singleKeyFormat = "aee-evidence/1"
	quorumFormat    = "aee-evidence/2"
)

var errRecoded = errors.New("the file was saved again in another character encoding, as Notepad's ANSI and PowerShell's > do. " +
	"That is damage, and no sign of forgery: copy the original file, or have the investigator fetch it again")

func (f *File) format() string {
	if f.QuorumProof != nil {
		return quorumFormat
	}
	return singleKeyFormat
}

// The two formats differ in what stands between the head and the tail.
type wireSingleKeyFile struct {
	wireHead
	Proof []byte `json:"proof"`
	wireTail
}

type wireHead struct {
	Format      string        `json:"format"`
	Group       []byte        `json:"group"`
	Epoch       aee.Epoch     `json:"epoch"`
	Event       []byte        `json:"event"`
	Message     []byte        `json:"message"`
	Signature   []byte        `json:"signature"`
	Vehicle     aee.VehicleID `json:"vehicle"`
	JoinRequest []byte        `json:"join_request"`
}

type wireTail struct {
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

// Marshal returns the file's JSON, in ASCII, which survives any editor or shell.
// Equal files give equal bytes.
func (f *File) Marshal() ([]byte, error) {
	data, err := f.marshal()
	if err != nil {
		return nil, fmt.Errorf("evidence: %w", err)
	}
	data = append(strictjson.ASCII(data), '\n')
	if _, err := Parse(data); err != nil { // no judge could use a file that does not read back
		return nil, err
	}
	return data, nil
}

func (f *File) marshal() (_ []byte, err error) {
	if f.Group == nil {
		return nil, errors.New("no group")
	}
	head := wireHead{f.format(), f.Group.Bytes(), f.Epoch, f.Event, notNull(f.Message), f.Signature, f.Vehicle, f.JoinRequest}
	tail := wireTail{
		EventMessages: []wireMessage{},
		Device:        wireDevice{f.Device.Chain, f.Device.Time.Unix(), f.Device.FirstEpoch, f.Device.LastEpoch, f.Device.Signature},
	}
	for _, m := range f.EventMessages {
		tail.EventMessages = append(tail.EventMessages, wireMessage{notNull(m.Message), m.Signature})
	}
	if f.Log != nil {
		if tail.Log, err = json.Marshal(f.Log.wire()); err != nil {
			return nil, err
		}
	}
	switch {
	case f.QuorumProof == nil:
		return json.MarshalIndent(wireSingleKeyFile{head, f.Proof, tail}, "", "  ")
	case f.QuorumProof.Quorum == nil || f.Proof != nil:
		return nil, errors.New("a quorum's proof needs the quorum, and no opener's proof beside it")
	}
	return json.MarshalIndent(wireQuorumFile{head, f.QuorumProof.wire(), tail}, "", "  ")
}

func notNull[E any](s []E) []E {
	if s == nil {
		return []E{}
	}
	return s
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
	if !utf8.Valid(data) && json.Valid(data) {
		return r, fmt.Errorf("not UTF-8 text: %w", errRecoded)
	}
	// The format comes first, as a later one may have other members.
	head, _, err := strictjson.Decode[struct {
		Format string `json:"format"`
	}](data)
	if err != nil {
		return r, err
	}
	switch head.Format {
	case singleKeyFormat:
		return readSingleKeyFile(data)
	case quorumFormat:
		return readQuorumFile(data)
	}
	return r, fmt.Errorf("the format is %s, and this version reads only %q and %q", text.Quote(head.Format), singleKeyFormat, quorumFormat)
}

func readSingleKeyFile(data []byte) (parsedFile, error) {
	w, unknown, err := strictjson.Decode[wireSingleKeyFile](data)
	if err != nil {
		return parsedFile{}, err
	}
	file, err := newFile(w.wireHead, w.wireTail)
	if err != nil {
		return parsedFile{}, err
	}
	file.Proof = w.Proof
	return parsedFile{file, w.Log, unknown}, nil
}

func newFile(head wireHead, tail wireTail) (*File, error) {
	if len(tail.EventMessages) > MaxEventMessages {
		return nil, fmt.Errorf("more than %d event messages", MaxEventMessages)
	}
	d := tail.Device
	signed, err := unixTime("device.time", d.Time)
	if err != nil {
		return nil, err
	}
	group, err := aee.ParseGroup(head.Group)
	if err != nil {
		return nil, fmt.Errorf(`member "group": %w`, err)
	}
	f := &File{
		Group:       group,
		Epoch:       head.Epoch,
		Event:       head.Event,
		Message:     head.Message,
		Signature:   head.Signature,
		Vehicle:     head.Vehicle,
		JoinRequest: head.JoinRequest,
		Device:      DeviceSignature{d.Chain, signed, d.FirstEpoch, d.LastEpoch, d.Signature},
	}
	for _, m := range tail.EventMessages {
		f.EventMessages = append(f.EventMessages, EventMessage(m))
	}
	return f, nil
}

func unixTime(member string, seconds int64) (time.Time, error) {
	const year10000 = 253_402_300_800
	if seconds >= year10000 {
		return time.Time{}, fmt.Errorf("member %q is not a time in Unix seconds", member)
	}
	return time.Unix(seconds, 0).UTC(), nil
}
