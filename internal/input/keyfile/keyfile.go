// Package keyfile loads keys, groups and certificates. Every error names the file.
package keyfile

import (
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// MaxSize is the limit for a PEM file: room for several thousand roots.
const MaxSize = 8 << 20

// Read returns the blocks of a file.
func Read(path string) ([]*pem.Block, error) { return load(path, text.DecodePEM) }

// Load reads one of the scheme's keys, or a single group.
func Load[T aee.PEMObject](path string) (T, error) { return load(path, aee.ParsePEM[T]) }

// Groups reads a group and its successors.
func Groups(path string) (*aee.Groups, error) { return load(path, aee.ParseGroupsPEM) }

// Certificates reads a chain or a bundle of roots, with at least one certificate.
func Certificates(path string) ([]*x509.Certificate, error) { return load(path, ParseCertificates) }

// Signer reads an ECDSA, Ed25519 or RSA private key.
func Signer(path string) (crypto.Signer, error) { return load(path, ParseSigner) }

func load[T any](path string, parse func([]byte) (T, error)) (v T, err error) {
	data, err := files.Read(path, MaxSize)
	if err != nil {
		return v, err
	}
	if v, err = parse(data); err != nil {
		return v, fmt.Errorf("%s: %w", path, err)
	}
	return v, nil
}

// Pool returns a pool of exactly these certificates. It is never nil, which
// crypto/x509 would take to mean the system's roots.
func Pool(certs []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool
}

// ParseCertificates is [Certificates] for a file's content. A key may share the file.
func ParseCertificates(data []byte) ([]*x509.Certificate, error) {
	blocks, err := text.DecodePEM(data)
	if err != nil {
		return nil, err
	}
	var certs []*x509.Certificate
	for i, block := range blocks {
		if block.Type != "CERTIFICATE" {
			continue
		}
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("PEM block %d is not a valid certificate: %w", i+1, err)
		}
		certs = append(certs, cert)
	}
	if len(certs) == 0 {
		return nil, fmt.Errorf("found %s where a certificate is needed", text.Quote(blocks[0].Type))
	}
	return certs, nil
}

// ParseSigner is [Signer] for a file's content. Certificates may share the file.
func ParseSigner(data []byte) (crypto.Signer, error) {
	blocks, err := text.DecodePEM(data)
	if err != nil {
		return nil, err
	}
	for _, block := range blocks {
		var key crypto.PrivateKey
		switch {
		case block.Type == "ENCRYPTED PRIVATE KEY", block.Headers["DEK-Info"] != "":
			return nil, errors.New("the private key is encrypted; decrypt it with `openssl pkey`")
		case block.Type == "PRIVATE KEY":
			key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
		case block.Type == "EC PRIVATE KEY":
			key, err = x509.ParseECPrivateKey(block.Bytes)
		case block.Type == "RSA PRIVATE KEY":
			key, err = x509.ParsePKCS1PrivateKey(block.Bytes)
		default:
			continue
		}
		if signer, ok := key.(crypto.Signer); ok && err == nil {
			return signer, nil
		}
		return nil, errors.New("the private key is damaged, or is not an ECDSA, Ed25519 or RSA key")
	}
	return nil, fmt.Errorf("found %s where a certificate's private key is needed", text.Quote(blocks[0].Type))
}
