package merklelog

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/input/text"
)

// A cosignature is that of https://c2sp.org/tlog-cosignature: one more line of
// a signed checkpoint, which holds a key hash, a time and an Ed25519 signature.
const (
	cosignatureType = 0x04
	keyHashSize     = 4
	timeSize        = 8
	year10000       = 253_402_300_800
)

// ErrNotCosigned means that a checkpoint has no line by the key in question.
var ErrNotCosigned = errors.New("checkpoint: no cosignature by that key")

// Cosign returns a signed checkpoint with a cosignature added.
func Cosign(signed []byte, name string, key ed25519.PrivateKey, at time.Time) ([]byte, error) {
	if _, err := PeekCheckpoint(signed); err != nil {
		return nil, err
	}
	_, err := note.Open(signed, nil)
	unverified, ok := errors.AsType[*note.UnverifiedNoteError](err)
	if !ok {
		return nil, fmt.Errorf("checkpoint: %w", err)
	}
	if at.Unix() <= 0 || at.Unix() >= year10000 {
		return nil, fmt.Errorf("cannot cosign at %s: set the clock", text.Time(at))
	}
	return note.Sign(unverified.Note, cosigner{cosignerKey{name, key.Public().(ed25519.PublicKey)}, key, uint64(at.Unix())})
}

// CosignedAt verifies the cosignature of one key, and returns its time. It does
// not verify the log's own signature, which is for [OpenCheckpoint].
func CosignedAt(signed []byte, name string, key ed25519.PublicKey) (time.Time, error) {
	if _, err := PeekCheckpoint(signed); err != nil {
		return time.Time{}, err
	}
	opened, err := note.Open(signed, note.VerifierList(cosignerKey{name, key}))
	if _, ok := errors.AsType[*note.UnverifiedNoteError](err); ok {
		return time.Time{}, ErrNotCosigned
	}
	if err != nil {
		return time.Time{}, fmt.Errorf("checkpoint: the cosignature of %s does not verify", text.Quote(name))
	}
	line, err := base64.StdEncoding.DecodeString(opened.Sigs[0].Base64)
	if err != nil {
		return time.Time{}, err
	}
	return time.Unix(int64(binary.BigEndian.Uint64(line[keyHashSize:])), 0).UTC(), nil
}

func cosignedMessage(seconds uint64, checkpoint []byte) []byte {
	return fmt.Appendf(nil, "cosignature/v1\ntime %d\n%s", seconds, checkpoint)
}

// A cosignerKey is a [note.Verifier] of cosignatures.
type cosignerKey struct {
	name   string
	public ed25519.PublicKey
}

func (k cosignerKey) Name() string { return k.name }

func (k cosignerKey) KeyHash() uint32 {
	sum := sha256.Sum256(append(append([]byte(k.name), '\n', cosignatureType), k.public...))
	return binary.BigEndian.Uint32(sum[:])
}

func (k cosignerKey) Verify(checkpoint, signature []byte) bool {
	if len(k.public) != ed25519.PublicKeySize || len(signature) != timeSize+ed25519.SignatureSize {
		return false
	}
	seconds := binary.BigEndian.Uint64(signature)
	return seconds < year10000 && ed25519.Verify(k.public, cosignedMessage(seconds, checkpoint), signature[timeSize:])
}

// A cosigner is a [note.Signer] that takes its time from the caller.
type cosigner struct {
	cosignerKey
	private ed25519.PrivateKey
	seconds uint64
}

func (c cosigner) Sign(checkpoint []byte) ([]byte, error) {
	return append(binary.BigEndian.AppendUint64(nil, c.seconds), ed25519.Sign(c.private, cosignedMessage(c.seconds, checkpoint))...), nil
}
