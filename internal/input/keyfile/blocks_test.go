package keyfile

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// Package secret tests each form against the files that openssl writes.

func FuzzBlocks(f *testing.F) {
	key, template := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), &x509.Certificate{SerialNumber: big.NewInt(1)}
	f.Add(append(must.Get(x509.CreateCertificate(nil, template, template, key.Public(), key)), must.Get(x509.MarshalPKCS8PrivateKey(key))...))
	f.Add([]byte("\x30\x13\x06\x01\x2a\xa0\x0e\x30\x0c\x02\x01\x01\x31\x00\x30\x00\xa0\x03\x30\x01\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		blocks, err := Blocks(data)
		if (err == nil) == (len(blocks) == 0) {
			t.Fatalf("%d blocks and the error %v", len(blocks), err)
		}
		certs, _ := ParseCertificates(data)
		for _, cert := range certs {
			again, err := ParseCertificates(pem.EncodeToMemory(&pem.Block{Type: CertificateType, Bytes: cert.Raw}))
			if err != nil || !bytes.Equal(again[0].Raw, cert.Raw) {
				t.Fatalf("no round trip: %v", err)
			}
		}
	})
}
