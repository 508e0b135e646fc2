package merklelog_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"strings"
	"testing"
	"time"

	formats "github.com/transparency-dev/formats/note"
	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

const witness = "court.example/trustee-1"

var (
	cosignedAt = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	logKey     = must.Get(merklelog.GenerateKey("test.example/log"))
	emptyHead  = must.Get(logKey.Sign(merklelog.Checkpoint{Origin: logKey.Name()}))
)

func TestCosignaturesAgreeWithTransparencyDev(t *testing.T) {
	secret, public, err := note.GenerateKey(rand.Reader, witness)
	must.Succeed(t, err)
	key := ed25519.NewKeyFromSeed(must.Get(base64.StdEncoding.DecodeString(strings.SplitN(secret, "+", 5)[4]))[1:])
	verifiers := note.VerifierList(logKey.Verifier(), must.Get(formats.NewVerifierForCosignatureV1(public)))

	ours := must.Get(note.Open(must.Get(merklelog.Cosign(emptyHead, witness, key, cosignedAt)), verifiers))
	if len(ours.Sigs) != 2 || !must.Get(formats.CoSigV1Timestamp(ours.Sigs[1])).Equal(cosignedAt) {
		t.Errorf("they read ours as %+v", ours.Sigs)
	}

	theirs := must.Get(note.Sign(must.Get(note.Open(emptyHead, verifiers)), must.Get(formats.NewSignerForCosignatureV1(secret))))
	want := must.Get(formats.CoSigV1Timestamp(must.Get(note.Open(theirs, verifiers)).Sigs[1]))
	if got, err := merklelog.CosignedAt(theirs, witness, key.Public().(ed25519.PublicKey)); err != nil || !got.Equal(want) {
		t.Errorf("we read theirs as %v, %v; want %v", got, err, want)
	}
}

func TestACosignatureBindsItsNameKeyAndHead(t *testing.T) {
	public, key, err := ed25519.GenerateKey(nil)
	must.Succeed(t, err)
	other, _, err := ed25519.GenerateKey(nil)
	must.Succeed(t, err)
	cosigned := must.Get(merklelog.Cosign(emptyHead, witness, key, cosignedAt))

	if _, err := merklelog.CosignedAt(cosigned, witness, other); !errors.Is(err, merklelog.ErrNotCosigned) {
		t.Errorf("under another key: %v", err)
	}
	if _, err := merklelog.CosignedAt(cosigned, witness+"x", public); !errors.Is(err, merklelog.ErrNotCosigned) {
		t.Errorf("under another name: %v", err)
	}
	moved := bytes.Replace(cosigned, []byte("\n0\n"), []byte("\n1\n"), 1)
	if _, err := merklelog.CosignedAt(moved, witness, public); err == nil || errors.Is(err, merklelog.ErrNotCosigned) {
		t.Errorf("on another head: %v", err)
	}
	if _, err := merklelog.Cosign(emptyHead, witness, key, time.Unix(0, 0)); err == nil {
		t.Error("cosigned by a clock that was never set")
	}
}

func FuzzCosignedAt(f *testing.F) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	f.Add(must.Get(merklelog.Cosign(emptyHead, witness, key, cosignedAt)))
	f.Fuzz(func(t *testing.T, signed []byte) {
		if at, err := merklelog.CosignedAt(signed, witness, key.Public().(ed25519.PublicKey)); err == nil && !at.Equal(cosignedAt) {
			t.Fatalf("a cosignature of %v, which the key never made", at)
		}
	})
}
