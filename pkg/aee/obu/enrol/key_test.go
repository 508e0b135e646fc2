package enrol

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/relay"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// fit gives the unit a key, which the manufacturer certifies like its last, but for any changes.
func (w *world) fit(key crypto.Signer, changes ...func(*x509.Certificate)) {
	template := *w.device.Chain[0]
	for _, change := range changes {
		change(&template)
	}
	der := must.Get(x509.CreateCertificate(rand.Reader, &template, w.Devices.Chain[0], key.Public(), w.Devices.Key))
	w.device = Device{key, append([]*x509.Certificate{must.Get(x509.ParseCertificate(der))}, w.device.Chain[1:]...)}
	w.boot(w.vehicle.StoreDir)
}

// extend restarts the issuer with --extended-devices.
func (w *world) extend() {
	w.Config.ExtendedDevices = true
	must.Do(w.Restart(w.t.Context()))
}

// fails wants a renewal to give one kind of error, in these words.
func (w *world) fails(want error, words ...string) {
	w.t.Helper()
	err := w.client.Renew(w.t.Context())
	if !errors.Is(err, want) || errors.Is(err, ErrUnreachable) != errors.Is(want, ErrUnreachable) {
		w.t.Fatalf("got %v, want %v", err, want)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			w.t.Errorf("%q does not say %q", err, word)
		}
	}
}

// relay has the registrar enrol the unit by files.
func (w *world) relay() error {
	request := must.Get(relay.ParseRequests(must.Get(Request(w.unit, w.device))))[0]
	relayed, err := w.Registrar.RelayEnrolment(w.t.Context(), &aeev1.RelayEnrolmentRequest{Enrolment: request})
	if err != nil {
		return err
	}
	return Import(w.unit, must.Get(relay.MarshalResponses(relayed.GetEnrolment())))
}

// A signFunc stands in for a key's way of signing.
type signFunc struct {
	crypto.Signer
	sign func(digest []byte, options crypto.SignerOpts) ([]byte, error)
}

func (k signFunc) Sign(_ io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	return k.sign(digest, options)
}

func TestAKeysFailureIsNotTheNetworks(t *testing.T) {
	w := newWorld(t)
	key, stranger := w.device.Key, must.Get(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	errLockedOut := errors.New("locked out")
	for failing, step := range []string{"the request", "the TLS handshake"} {
		for _, silently := range []bool{false, true} {
			calls := 0
			w.fit(signFunc{key, func(digest []byte, options crypto.SignerOpts) ([]byte, error) {
				switch calls++; {
				case calls <= failing:
					return key.Sign(rand.Reader, digest, options)
				case silently:
					return stranger.Sign(rand.Reader, digest, options)
				}
				return nil, errLockedOut
			}})
			if silently {
				w.fails(ErrDeviceKey, step, "does not verify")
			} else {
				w.fails(errLockedOut, ErrDeviceKey.Error(), step)
			}
		}
	}
}

func TestAKeyWithTheLongestSaltEnrolsByFile(t *testing.T) {
	w := newWorld(t)
	key := must.Get(rsa.GenerateKey(rand.Reader, 2048))
	w.fit(signFunc{key, func(digest []byte, _ crypto.SignerOpts) ([]byte, error) {
		return rsa.SignPSS(rand.Reader, key, crypto.SHA256, digest, nil)
	}})
	w.fails(ErrDeviceKey, "salt", "request file")
	if err := w.relay(); err == nil || !strings.Contains(err.Error(), "--extended-devices") {
		t.Errorf("got %v", err)
	}
	w.extend()
	must.Succeed(t, w.relay())
	w.sendsUntil(4)
}

func TestAHardwareModuleNameNeedsTheSetting(t *testing.T) {
	w := newWorld(t)
	module := asn1.RawValue{Class: asn1.ClassContextSpecific, IsCompound: true, Bytes: []byte("\x06\x08\x2b\x06\x01\x05\x05\x07\x08\x04\xa0\x08\x30\x06\x06\x01\x2a\x04\x01\x42")}
	w.fit(w.device.Key, func(c *x509.Certificate) {
		c.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 17}, Critical: true, Value: must.Get(asn1.Marshal([]asn1.RawValue{module}))}}
	})
	w.fails(ErrRefused, "hardwareModuleName", "--extended-devices")
	if err := w.relay(); err == nil || !strings.Contains(err.Error(), "hardwareModuleName") {
		t.Errorf("relayed: %v", err)
	}
	w.extend()
	w.renew(nil, 4)
}

func TestARefusalNamesTheIDThatTheCertificateGave(t *testing.T) {
	w := newWorld(t)
	w.fit(w.device.Key, func(c *x509.Certificate) {
		c.RawSubject, c.URIs, c.Subject = nil, nil, pkix.Name{SerialNumber: "tcu-0042", CommonName: name}
	})
	const naming = `gives the ID TCU-0042, by its subject's serialNumber; its common name "UNIT-7" does not count`
	w.fails(ErrNotApproved, naming)
	if err := w.relay(); err == nil || !strings.Contains(err.Error(), naming) {
		t.Errorf("relayed: %v", err)
	}
}

func TestCallsToTheKeyNeverOverlap(t *testing.T) {
	w := newWorld(t)
	key := w.device.Key
	var inside, calls atomic.Int32
	stuck, release := make(chan struct{}), make(chan struct{})
	w.fit(signFunc{key, func(digest []byte, options crypto.SignerOpts) ([]byte, error) {
		if inside.Add(1) > 1 {
			t.Error("two calls overlap")
		}
		defer inside.Add(-1)
		if calls.Add(1) == 2 { // the first handshake
			close(stuck)
			<-release
		}
		time.Sleep(5 * time.Millisecond)
		return key.Sign(rand.Reader, digest, options)
	}})

	// A renewal is given up while its handshake is inside the key.
	ctx, cancel := context.WithCancel(t.Context())
	go func() { <-stuck; cancel() }()
	if err := w.client.Renew(ctx); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	impatient := must.Get(NewClient(w.unit, Config{Issuer: w.Issuer(), Device: w.device, Timeout: 10 * time.Millisecond}))
	if err := impatient.Renew(t.Context()); !errors.Is(err, ErrDeviceKey) {
		t.Errorf("got %v", err)
	}
	var all sync.WaitGroup
	for range 3 {
		all.Go(func() { must.Do(w.client.Renew(t.Context())) })
		all.Go(func() { must.Get(Request(w.unit, w.device)) })
	}
	close(release)
	all.Wait()
	w.sendsUntil(4)
}

func TestAnIssuersLapsedCertificateIsNotBlamedOnTheClockAlone(t *testing.T) {
	w := newWorld(t)
	w.fit(w.device.Key, func(c *x509.Certificate) { c.NotAfter = c.NotAfter.AddDate(20, 0, 0) })
	w.clock.Store(w.Servers.Root().NotAfter.Unix() + 1)
	w.fails(ErrUnreachable, "expired at", "operator must replace it", obu.ErrClock.Error())
}
