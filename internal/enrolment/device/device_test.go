package device

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"io"
	"net/url"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

func TestVehicleID(t *testing.T) {
	for _, c := range []struct {
		uris               []string
		serial, name, want string
	}{
		{[]string{"https://x/vehicle/a", "spiffe://x/registrar/b", "spiffe://x/vehicle/car-1", "spiffe://x/vehicle/c"}, "S", "N", "CAR-1"},
		{[]string{"spiffe://x/vehicle/a/b", "spiffe://x/fleet/vehicle/a"}, "s1", "N", "S1"},
		{nil, "", "vin.7", "VIN.7"},
		{[]string{"spiffe://x/vehicle/-bad"}, "S", "N", ""},
		{nil, "ſ1", "N", ""},
		{nil, "", "", ""},
	} {
		cert := &x509.Certificate{Subject: pkix.Name{SerialNumber: c.serial, CommonName: c.name}}
		for _, uri := range c.uris {
			cert.URIs = append(cert.URIs, must.Get(url.Parse(uri)))
		}
		if got, err := VehicleID(cert); got.String() != c.want || (err == nil) != (c.want != "") {
			t.Errorf("%+v: got %q, %v", c, got, err)
		}
	}
}

func TestEachKindOfKeySigns(t *testing.T) {
	for algorithm, key := range map[x509.PublicKeyAlgorithm]crypto.Signer{
		x509.ECDSA:   must.Get(ecdsa.GenerateKey(elliptic.P384(), rand.Reader)),
		x509.Ed25519: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)),
		x509.RSA:     must.Get(rsa.GenerateKey(rand.Reader, 2048)),
	} {
		cert := &x509.Certificate{PublicKeyAlgorithm: algorithm, PublicKey: key.Public()}
		signature := must.Get(SignBytes(key, []byte("yes")))
		if err := VerifyBytes(cert, []byte("yes"), signature); err != nil || VerifyBytes(cert, []byte("no"), signature) == nil {
			t.Errorf("%v: %v", algorithm, err)
		}
	}
}

func TestSignature(t *testing.T) {
	start := time.Unix(1_800_000_000, 0)
	group := must.Get(aee.NewGroup(aee.Schedule{Start: start, Epoch: time.Hour, Slot: time.Hour},
		aee.GenerateIssuerKey().Public(), aee.GenerateOpenerKey().Public()))
	join := func(vehicle string) *aee.JoinRequest {
		return must.Get(aee.GenerateMemberKey().Join(group, must.Get(aee.ParseVehicleID(vehicle))))
	}
	validity := devpki.Validity{From: start, Until: group.EpochStart(4)}
	maker, request := must.Get(devpki.NewAuthority("maker", validity)), join("CAR")
	unit := must.Get(must.Get(maker.Intermediate("plant")).Device("car"))
	genuine := must.Get(Sign(unit.Key, unit.Chain, request, start, 1, 9))

	if path, err := genuine.Verify(maker.Pool(), request); err != nil || !path[len(path)-1].Equal(maker.Root()) {
		t.Fatalf("got %v", err)
	}
	for epoch, want := range []bool{false, true, true, true, false} {
		if genuine.Covers(group, aee.Epoch(epoch)) != want {
			t.Errorf("epoch %d: want covered = %v", epoch, want)
		}
	}
	for name, c := range map[string]struct {
		change  func(*Signature)
		roots   *x509.CertPool
		request *aee.JoinRequest
		want    error
	}{
		"no roots":        {func(*Signature) {}, nil, request, ErrChain},
		"another root":    {func(*Signature) {}, must.Get(devpki.NewAuthority("maker", validity)).Pool(), request, ErrChain},
		"no time":         {func(s *Signature) { s.Time = time.Time{} }, maker.Pool(), request, ErrChain},
		"too late":        {func(s *Signature) { s.Time = group.EpochStart(5) }, maker.Pool(), request, ErrChain},
		"another vehicle": {func(*Signature) {}, maker.Pool(), join("VAN"), ErrVehicle},
		"another key":     {func(*Signature) {}, maker.Pool(), join("CAR"), ErrSignature},
		"a wider range":   {func(s *Signature) { s.First = 0 }, maker.Pool(), request, ErrSignature},
	} {
		s := *genuine
		s.Chain = must.Get(ParseChain(genuine.DER()))
		c.change(&s)
		if _, err := s.Verify(c.roots, c.request); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

// A tiedKey signs in one way only, and refuses another hash.
type tiedKey struct {
	crypto.Signer
	form crypto.SignerOpts
}

func (k tiedKey) Sign(random io.Reader, digest []byte, asked crypto.SignerOpts) ([]byte, error) {
	if asked.HashFunc() != k.form.HashFunc() {
		return nil, errors.New("wrong hash")
	}
	return k.Signer.Sign(random, digest, k.form)
}

// Roadside frames go through SignBytes and VerifyBytes, and units of the first release must accept them.
func TestHardwareFormsAreForDeviceSignaturesAlone(t *testing.T) {
	onCurve := func(curve elliptic.Curve) crypto.Signer { return must.Get(ecdsa.GenerateKey(curve, rand.Reader)) }
	for algorithm, keys := range map[x509.PublicKeyAlgorithm][]tiedKey{
		x509.ECDSA: {{onCurve(elliptic.P384()), crypto.SHA384}, {onCurve(elliptic.P521()), crypto.SHA512}},
		x509.RSA:   {{must.Get(rsa.GenerateKey(rand.Reader, 1024)), &rsa.PSSOptions{SaltLength: 20, Hash: crypto.SHA256}}},
	} {
		for _, key := range keys {
			cert, yes := &x509.Certificate{PublicKeyAlgorithm: algorithm, PublicKey: key.Public()}, []byte("yes")
			signature := must.Get(SignAnyForm(key, yes))
			if VerifyAnyForm(cert, yes, signature) != nil || VerifyAnyForm(cert, []byte("no"), signature) == nil || VerifyBytes(cert, yes, signature) == nil {
				t.Errorf("%v in the form %v", algorithm, key.form)
			}
			if VerifyBytes(cert, yes, must.Get(SignAnyForm(key.Signer, yes))) != nil {
				t.Errorf("%v: a key that can sign in the usual form did not", algorithm)
			}
		}
	}
	for _, key := range []tiedKey{{onCurve(elliptic.P256()), crypto.SHA384}, {onCurve(elliptic.P384()), crypto.SHA512}} {
		cert := &x509.Certificate{PublicKeyAlgorithm: x509.ECDSA, PublicKey: key.Public()}
		_, err := SignAnyForm(key, nil)
		if err == nil || VerifyAnyForm(cert, nil, must.Get(key.Sign(rand.Reader, digest(key.form, nil), key.form))) == nil {
			t.Errorf("%v passed, which is not its curve's hash", key.form)
		}
	}
}
