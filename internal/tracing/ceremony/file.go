// Package ceremony makes a quorum from files that people pass by hand: Pedersen's
// key generation with proofs of possession, a resharing, or the split of a key.
// docs/protocol.md has the steps and the layout of each file.
//
// Every step stops at the first fault, and says whose file it was.
package ceremony

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/strictjson"
	"github.com/aee-v2x/aee/internal/input/text"
)

const (
	version = 1
	// maxFileSize is ample for a roster of 16 with its predecessor, saved as UTF-16.
	maxFileSize = 256 << 10
)

// A Kind is a kind of file. Its value is the PEM type.
type Kind string

// The kinds of file. Only the first is secret.
const (
	KindCeremonyKey  Kind = "AEE CEREMONY PRIVATE KEY"
	KindCard         Kind = "AEE CEREMONY CARD"
	KindRoster       Kind = "AEE CEREMONY ROSTER"
	KindDeal         Kind = "AEE CEREMONY DEAL"
	KindConfirmation Kind = "AEE CEREMONY CONFIRMATION"
	KindDrill        Kind = "AEE DRILL CHALLENGE"
	KindAnswer       Kind = "AEE DRILL ANSWER"
)

// noun returns the kind's last word, such as "deal".
func (k Kind) noun() string { return strings.ToLower(string(k[strings.LastIndex(string(k), " ")+1:])) }

// A File is a public file of the ceremony, not yet verified.
type File struct {
	// Name is where it was read, or what to call it when it is saved.
	Name string

	kind               Kind
	signature, content []byte
}

// newFile encodes content, one of the wire types, and has sign sign it, if not nil.
func newFile[W any](name string, kind Kind, content W, sign func(statement []byte) []byte) *File {
	f := &File{Name: safeName(name), kind: kind}
	f.content, _ = json.Marshal(content) // strings, numbers and bytes cannot fail
	if sign != nil {
		f.signature = sign(f.statement())
	}
	return f
}

func safeName(name string) string {
	return strings.NewReplacer("/", "_", " ", "-").Replace(name) + ".pem"
}

func signedBy(key ed25519.PrivateKey) func([]byte) []byte {
	return func(statement []byte) []byte { return ed25519.Sign(key, statement) }
}

// statement is what a file's signature and its fingerprint cover.
func (f *File) statement() []byte { return hashinput.Frame("ceremony-file", []byte(f.kind), f.content) }

func (f *File) signedBy(key [ed25519.PublicKeySize]byte) bool {
	return ed25519.Verify(key[:], f.statement(), f.signature)
}

func (f *File) fingerprint() Fingerprint { return sha256.Sum256(f.statement()) }

// body returns 0x01 ‖ l8(signature) ‖ content.
func (f *File) body() []byte {
	return slices.Concat([]byte{version, byte(len(f.signature))}, f.signature, f.content)
}

// PEM returns the file as it is saved.
func (f *File) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: string(f.kind), Bytes: f.body()})
}

// Read reads files of one kind.
func Read(kind Kind, paths ...string) (all []*File, err error) {
	for _, path := range paths {
		data, err := files.Read(path, maxFileSize)
		if err != nil {
			return nil, err
		}
		// A damaged file is kept, so that the step that takes it can say whose it was.
		f, err := parsePEM(path, kind, data)
		if errors.Is(err, errDamaged) {
			f = &File{Name: path, kind: kind}
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		all = append(all, f)
	}
	return all, nil
}

var errDamaged = errors.New("it is damaged or was altered")

func parsePEM(name string, kind Kind, data []byte) (*File, error) {
	blocks, err := text.DecodePEM(data)
	switch {
	case err != nil:
		return nil, errDamaged
	case len(blocks) > 1:
		return nil, fmt.Errorf("it has %d PEM blocks; give each %s as a file of its own", len(blocks), kind.noun())
	case blocks[0].Type != string(kind):
		return nil, fmt.Errorf("found %s where %q is needed", text.Quote(blocks[0].Type), kind)
	}
	return parseBody(name, kind, blocks[0].Bytes)
}

func parseBody(name string, kind Kind, body []byte) (*File, error) {
	if len(body) < 2 || body[0] != version || len(body) < 2+int(body[1]) {
		return nil, errDamaged
	}
	end := 2 + int(body[1])
	return &File{name, kind, body[2:end], body[end:]}, nil
}

func decode[W any](f *File) (*W, error) {
	content, unknown, err := strictjson.Decode[W](f.content)
	if err != nil || len(unknown) > 0 {
		return nil, errDamaged
	}
	return content, nil
}

// A Fingerprint names a file by its content. It is compared whole: whoever
// writes a roster could make two that share half of one.
type Fingerprint [sha256.Size]byte

// String returns the fingerprint in groups of four digits, to be read aloud.
func (f Fingerprint) String() string { return text.GroupedHex(f[:], 2) }

// short tells one ceremony's file names from another's.
func (f Fingerprint) short() string { return hex.EncodeToString(f[:4]) }

// MarshalText returns the fingerprint in hex.
func (f Fingerprint) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, f[:]), nil }

// UnmarshalText reads a fingerprint in hex, with or without spaces, dashes and colons.
func (f *Fingerprint) UnmarshalText(digits []byte) error {
	b, err := hex.DecodeString(strings.NewReplacer(" ", "", "-", "", ":", "").Replace(string(digits)))
	if err != nil || len(b) != len(f) {
		return errors.New("a fingerprint is 64 hex digits, in 16 groups of four; put it in quotes if you type the spaces")
	}
	*f = Fingerprint(b)
	return nil
}

// peek reads who claims to have written a reply, and to what.
func peek(f *File) (*wireReply, error) {
	reply, _, err := strictjson.Decode[wireReply](f.content)
	if err != nil {
		return nil, errDamaged
	}
	return reply, nil
}
