// Package keyfile loads keys, groups and certificates that are not encrypted.
// Every error names the file. The judge links this package, so what needs a
// passphrase or a plug-in is left to packages pkcs and secret.
package keyfile

import (
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"fmt"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// MaxSize is the limit for a file of keys or certificates: room for several thousand roots.
const MaxSize = 8 << 20

// A Reader returns the content of a file of keys or certificates, in the clear.
type Reader func(path string) ([]byte, error)

// Plain is the Reader that decrypts nothing.
func Plain(path string) ([]byte, error) { return files.Read(path, MaxSize) }

// Parse reads a file and parses it.
func Parse[T any](read Reader, path string, parse func([]byte) (T, error)) (v T, err error) {
	data, err := read(path)
	if err != nil {
		return v, err
	}
	if v, err = parse(data); err != nil {
		return v, fmt.Errorf("%s: %w", path, err)
	}
	return v, nil
}

// Read returns the blocks of a PEM file.
func Read(path string) ([]*pem.Block, error) { return Parse(Plain, path, text.DecodePEM) }

// Load reads one of the scheme's keys, or a single group.
func Load[T aee.PEMObject](path string) (T, error) { return Parse(Plain, path, aee.ParsePEM[T]) }

// Groups reads a group and its successors.
func Groups(path string) (*aee.Groups, error) { return Parse(Plain, path, aee.ParseGroupsPEM) }

// Certificates reads a chain, with at least one certificate.
func Certificates(path string) ([]*x509.Certificate, error) {
	return Parse(Plain, path, ParseCertificates)
}

// Signer reads an ECDSA, Ed25519 or RSA private key.
func Signer(path string) (crypto.Signer, error) { return Parse(Plain, path, ParseSigner) }

// Pool returns a pool of exactly these certificates. It is never nil, which
// crypto/x509 would take to mean the system's roots.
func Pool(certs []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool
}
