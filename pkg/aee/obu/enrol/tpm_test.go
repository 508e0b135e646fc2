//go:build unix

package enrol

import (
	"crypto"
	"crypto/rsa"
	"encoding/asn1"
	"errors"
	"io"
	"math/big"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-tpm/legacy/tpm2"
	"github.com/google/go-tpm/tpmutil"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/workdir"
)

// startTPM runs a software TPM until the test ends.
func startTPM(t *testing.T) io.ReadWriter {
	short := must.Get(os.MkdirTemp("", "tpm")) //nolint:usetesting // a socket's path may have about 100 bytes
	socket := filepath.Join(short, "socket")
	swtpm := workdir.New(t).Command("swtpm socket --tpm2 --tpmstate dir=. --flags not-need-init,startup-clear --server type=unixio,path=" + socket)
	must.Succeed(t, swtpm.Start())
	t.Cleanup(func() { _ = swtpm.Wait(); os.RemoveAll(short) })
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		tpm, err := tpm2.OpenTPM(socket)
		if err == nil || time.Now().After(deadline) {
			must.Succeed(t, err)
			return tpm
		}
	}
}

// A tpmKey is a key that the TPM ties to one scheme and hash.
type tpmKey struct {
	tpm    io.ReadWriter
	handle tpmutil.Handle
	public crypto.PublicKey
}

func newTPMKey(t *testing.T, tpm io.ReadWriter, public tpm2.Public) *tpmKey {
	public.NameAlg, public.Attributes = tpm2.AlgSHA256, tpm2.FlagSignerDefault&^tpm2.FlagRestricted
	handle, key, err := tpm2.CreatePrimary(tpm, tpm2.HandleOwner, tpm2.PCRSelection{}, "", "", public)
	must.Succeed(t, err)
	return &tpmKey{tpm, handle, key}
}

func (k *tpmKey) Public() crypto.PublicKey { return k.public }

// Sign leaves it to the TPM to refuse a digest of another hash. Like the usual
// drivers it refuses a salt's length, which a TPM cannot be told.
func (k *tpmKey) Sign(_ io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	if pss, ok := options.(*rsa.PSSOptions); ok && pss.SaltLength != rsa.PSSSaltLengthAuto {
		return nil, errors.New("the TPM chooses the salt")
	}
	signature, err := tpm2.Sign(k.tpm, k.handle, "", digest, nil, nil)
	if err != nil {
		return nil, err
	}
	if signature.RSA != nil {
		return signature.RSA.Signature, nil
	}
	return asn1.Marshal(struct{ R, S *big.Int }{signature.ECC.R, signature.ECC.S})
}

func TestKeysInATPM(t *testing.T) {
	onCurve := func(curve tpm2.EllipticCurve, hash tpm2.Algorithm) tpm2.Public {
		return tpm2.Public{Type: tpm2.AlgECC, ECCParameters: &tpm2.ECCParams{CurveID: curve, Sign: &tpm2.SigScheme{Alg: tpm2.AlgECDSA, Hash: hash}}}
	}
	for name, c := range map[string]struct {
		public    tpm2.Public
		extension string
	}{
		"P-256": {onCurve(tpm2.CurveNISTP256, tpm2.AlgSHA256), ""},
		"P-384": {onCurve(tpm2.CurveNISTP384, tpm2.AlgSHA384), "SHA-384"},
		"P-521": {onCurve(tpm2.CurveNISTP521, tpm2.AlgSHA512), "SHA-512"},
		"RSA":   {tpm2.Public{Type: tpm2.AlgRSA, RSAParameters: &tpm2.RSAParams{KeyBits: 2048, Sign: &tpm2.SigScheme{Alg: tpm2.AlgRSAPSS, Hash: tpm2.AlgSHA256}}}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			w, tpm := newWorld(t), startTPM(t)
			key := newTPMKey(t, tpm, c.public)
			w.fit(key)
			if c.extension != "" {
				w.fails(ErrRefused, c.extension, "--extended-devices")
				w.extend()
			}
			w.renew(nil, 4)

			must.Do(tpm2.FlushContext(tpm, key.handle))
			w.fails(ErrDeviceKey, "handle")
		})
	}
}
