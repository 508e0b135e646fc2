package aee

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/aee-v2x/aee/internal/curve/vartime"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

type hexBytes []byte

func (b *hexBytes) UnmarshalText(text []byte) (err error) {
	*b, err = hex.DecodeString(string(text))
	return err
}

// A vector has the members of every section; each section uses some.
type vector struct {
	Note, Vehicle                           string
	Valid                                   bool
	Epoch                                   Epoch
	Encoding, Request, Credential           hexBytes
	Event, Message, Signature, Token, Proof hexBytes
	MemberSecret                            hexBytes `json:"member_secret"`
	PublicKey                               hexBytes `json:"public_key"`
	OpensTo                                 hexBytes `json:"opens_to"`
}

type vectorFile struct {
	Suite string
	U     hexBytes
	Group struct {
		Encoding, ID hexBytes
		Start        int64
		EpochSeconds int64    `json:"epoch_seconds"`
		SlotSeconds  int64    `json:"slot_seconds"`
		IssuerSecret hexBytes `json:"issuer_secret"`
		OpenerSecret hexBytes `json:"opener_secret"`
	}
	Tokens, Credentials, Verdicts []vector
	GroupEncodings                []vector `json:"group_encodings"`
	JoinRequests                  []vector `json:"join_requests"`
	GroupSignatures               []vector `json:"group_signatures"`
	EventSignatures               []vector `json:"event_signatures"`
}

func readVectors(t testing.TB) (file vectorFile) {
	path := cmp.Or(os.Getenv("AEE_VECTORS"), filepath.Join("testdata", "aee-v1.json"))
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) && !filepath.IsAbs(path) {
		data, err = os.ReadFile(filepath.Join("..", "..", path)) // as typed in the project's root
	}
	if err := errors.Join(err, json.Unmarshal(data, &file)); err != nil || file.Suite != "AEE-V1" {
		t.Fatalf("%s is not a file of AEE-V1 vectors: %v", path, err)
	}
	return file
}

func TestVectors(t *testing.T) {
	file := readVectors(t)
	w := newWorldFrom(t, must.Get(ParseIssuerKey(file.Group.IssuerSecret)), must.Get(ParseOpenerKey(file.Group.OpenerSecret)),
		scheduleOf(file.Group.Start, file.Group.EpochSeconds, file.Group.SlotSeconds))
	id, u := w.group.ID(), pointU()
	wantBytes(t, "u", u.bytes[:], file.U)
	wantBytes(t, "group", w.group.Bytes(), file.Group.Encoding)
	wantBytes(t, "group ID", id[:], file.Group.ID)

	for i := range file.Tokens {
		file.Tokens[i].Valid = true
	}
	for _, section := range []struct {
		name    string
		vectors []vector
		run     func(*testing.T, vector) error
	}{
		{"group_encodings", file.GroupEncodings, groupVector},
		{"tokens", file.Tokens, w.tokenVector},
		{"join_requests", file.JoinRequests, w.joinVector},
		{"credentials", file.Credentials, w.credentialVector},
		{"group_signatures", file.GroupSignatures, w.groupSignatureVector},
		{"event_signatures", file.EventSignatures, w.eventSignatureVector},
		{"verdicts", file.Verdicts, w.verdictVector},
	} {
		if len(section.vectors) == 0 {
			t.Errorf("the file has no %s", section.name)
		}
		for i, v := range section.vectors {
			t.Run(fmt.Sprintf("%s/%d %s", section.name, i, v.Note), func(t *testing.T) {
				err := section.run(t, v)
				if v.Valid && err != nil {
					t.Errorf("refused: %v", err)
				}
				if !v.Valid && !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrInvalid) {
					t.Errorf("got %v, want it malformed or invalid", err)
				}
			})
		}
	}
}

func wantBytes(t *testing.T, what string, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		t.Errorf("%s = %x, want %x", what, got, want)
	}
}

func groupVector(t *testing.T, v vector) error {
	g, err := ParseGroup(v.Encoding)
	if err == nil {
		wantBytes(t, "the group made again", must.Get(NewGroup(g.Schedule(), g.IssuerKey(), g.OpenerKey())).Bytes(), v.Encoding)
	}
	return err
}

func (w *world) tokenVector(t *testing.T, v vector) error {
	car := w.enrolKey(must.Get(ParseMemberKey(v.MemberSecret)), "VECTOR", v.Epoch)
	signer := must.Get(car.member.Signer(must.Get(w.group.Event(v.Epoch, v.Event))))
	z, token := car.request.PublicKey(), signer.Token()
	wantBytes(t, "public key", z[:], v.PublicKey)
	wantBytes(t, "credential", car.credential.Bytes(), v.Credential)
	wantBytes(t, "token", token[:], v.Token)
	v.Signature = must.Get(signer.GroupSign(nil)).Bytes()
	_, err := w.senderOf(v)
	return err
}

func (w *world) requestOf(v vector) (*JoinRequest, error) {
	vehicle, err := ParseVehicleID(v.Vehicle)
	if err != nil {
		return nil, err
	}
	return ParseJoinRequest(w.group, vehicle, v.Request)
}

func (w *world) senderOf(v vector) (*Sender, error) {
	event, eventErr := w.group.Event(v.Epoch, v.Event)
	sig, err := ParseGroupSignature(v.Signature)
	if err := errors.Join(eventErr, err); err != nil {
		return nil, err
	}
	return event.Verify(sig, v.Message)
}

func (w *world) joinVector(_ *testing.T, v vector) error {
	_, err := w.requestOf(v)
	return err
}

func (w *world) credentialVector(_ *testing.T, v vector) error {
	credential, err := ParseCredential(v.Credential)
	if err == nil {
		_, err = must.Get(ParseMemberKey(v.MemberSecret)).Accept(w.group, credential.Epoch(), credential)
	}
	return err
}

func (w *world) groupSignatureVector(t *testing.T, v vector) error {
	sender, err := w.senderOf(v)
	if err == nil {
		A := must.Get(w.opener.Open(sender))
		wantBytes(t, "A", A[:], v.OpensTo)
	}
	return err
}

// eventSignatureVector tries every path: without tables, with each, and in a batch.
func (w *world) eventSignatureVector(t *testing.T, v vector) error {
	d := newDecoder("token", v.Token, pointSize)
	T := d.point()
	event, eventErr := w.group.Event(v.Epoch, v.Event)
	sig, err := ParseEventSignature(v.Signature)
	if err := errors.Join(d.err, eventErr, err); err != nil {
		return err
	}
	sender := &Sender{event: event, token: T.bytes, base: vartime.NewBase(T.G1)}
	plain := sender.Verify(sig, v.Message)
	for _, precompute := range []func(){sender.Precompute, event.Precompute, sender.DropTable} {
		precompute()
		m := SignedMessage{sender, sig, v.Message}
		for _, err := range append(VerifyBatch([]SignedMessage{m, m, m}), sender.Verify(sig, v.Message)) {
			if !errors.Is(err, plain) {
				t.Errorf("with tables: %v; without: %v", err, plain)
			}
		}
	}
	return plain
}

func (w *world) verdictVector(_ *testing.T, v vector) error {
	sender, senderErr := w.senderOf(v)
	request, requestErr := w.requestOf(v)
	proof, err := ParseTracingProof(v.Proof)
	if err := errors.Join(senderErr, requestErr, err); err != nil {
		return err
	}
	return Judge(sender, request, proof)
}
