package merklelog

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/input/text"
)

const maxKeyName = 200

// A Key signs a log's checkpoints. It prints as its public key.
type Key struct {
	signer   note.Signer
	verifier note.Verifier
	public   string
	secret   func() string // a function, so that no fmt verb can reach the value
}

// GenerateKey makes the key of the log with the given name, by convention a
// URL without its scheme, such as "tracing.example.org/log".
func GenerateKey(name string) (*Key, error) {
	unusual := func(r rune) bool { return r <= ' ' || r > '~' || r == '+' }
	if name == "" || len(name) > maxKeyName || strings.ContainsFunc(name, unusual) || strings.Contains(name, restartMark) {
		return nil, fmt.Errorf("log name %s: use 1 to %d ASCII characters without spaces, %q or %q, such as tracing.example.org/log",
			text.Quote(name), maxKeyName, "+", restartMark)
	}
	secret, _, err := note.GenerateKey(rand.Reader, name)
	if err != nil {
		return nil, fmt.Errorf("log key: %w", err)
	}
	return ParseKey([]byte(secret))
}

// ParseKey reads a key file: one Ed25519 signer key of package [note].
func ParseKey(data []byte) (*Key, error) {
	errMalformed := errors.New("not a log key: expected one line that starts with PRIVATE+KEY+")
	data, err := text.Decode(data)
	if err != nil {
		return nil, errMalformed
	}
	secret := strings.TrimSpace(string(data))
	signer, err := note.NewSigner(secret)
	if err != nil {
		return nil, errMalformed
	}
	// Package note offers no way from a signer to its verifier. NewSigner has
	// checked the form: PRIVATE+KEY+name+hash+base64(algorithm ‖ seed).
	raw, err := base64.StdEncoding.DecodeString(strings.SplitN(secret, "+", 5)[4])
	if err != nil {
		return nil, errMalformed
	}
	public, err := note.NewEd25519VerifierKey(signer.Name(), ed25519.NewKeyFromSeed(raw[1:]).Public().(ed25519.PublicKey))
	if err != nil {
		return nil, errMalformed
	}
	verifier, err := note.NewVerifier(public)
	if err != nil {
		return nil, errMalformed
	}
	return &Key{signer, verifier, public, func() string { return secret }}, nil
}

// Marshal returns the contents of the key's file, which is secret.
func (k *Key) Marshal() []byte { return []byte(k.secret() + "\n") }

// Name returns the log's name, which is also its first origin.
func (k *Key) Name() string { return k.signer.Name() }

// Public returns the key's line of log.pub, without a line end.
func (k *Key) Public() string { return k.public }

// String returns the public key.
func (k *Key) String() string { return k.public }

// Verifier returns the key's public half.
func (k *Key) Verifier() note.Verifier { return k.verifier }

// Sign returns the signed form of a checkpoint of this key's log.
func (k *Key) Sign(c Checkpoint) ([]byte, error) {
	if name, _ := SplitOrigin(c.Origin); name != k.Name() {
		return nil, fmt.Errorf("the log %s does not belong to the key named %s", text.Quote(c.Origin), text.Quote(k.Name()))
	}
	return note.Sign(&note.Note{Text: c.text()}, k.signer)
}
