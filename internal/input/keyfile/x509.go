package keyfile

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/aee-v2x/aee/internal/input/text"
)

// KeyKinds names the keys that certificates may have, for a message.
const KeyKinds = "ECDSA on P-256, P-384 or P-521, Ed25519, or RSA"

var errEncrypted = errors.New("the file is encrypted or PKCS#12, and only a plain PEM or DER file is read here; `openssl pkcs12` or `openssl pkey` writes one")

// IsEncrypted reports whether a block must be opened before it is parsed.
func IsEncrypted(block *pem.Block) bool {
	return block.Type == PKCS12Type || block.Type == EncryptedKeyType || block.Headers["DEK-Info"] != ""
}

// ParseCertificates is [Certificates] for a file's content. A key may share the file.
func ParseCertificates(data []byte) ([]*x509.Certificate, error) {
	blocks, err := Blocks(data)
	if err != nil {
		return nil, err
	}
	var certs []*x509.Certificate
	for i, block := range blocks {
		if block.Type == "TRUSTED CERTIFICATE" {
			return nil, fmt.Errorf("PEM block %d has OpenSSL's trust settings; remove them with `openssl x509 -clrtrust -clrreject`", i+1)
		}
		if block.Type != CertificateType {
			continue
		}
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("PEM block %d is not a valid certificate with a key of %s: %w", i+1, KeyKinds, err)
		}
		certs = append(certs, cert)
	}
	if len(certs) == 0 {
		return nil, Missing("a certificate", blocks)
	}
	return certs, nil
}

// Missing returns the error for a file whose blocks lack what is needed.
func Missing(needed string, blocks []*pem.Block) error {
	if blocks[0].Type == PKCS12Type {
		return errEncrypted
	}
	return missingError{blocks[0].Type, needed}
}

type missingError struct{ found, needed string }

func (e missingError) Error() string {
	return fmt.Sprintf("found %s where %s is needed", text.Quote(e.found), e.needed)
}

// ParseSigner is [Signer] for a file's content. Certificates may share the file.
func ParseSigner(data []byte) (crypto.Signer, error) {
	blocks, err := Blocks(data)
	if err != nil {
		return nil, err
	}
	for _, block := range blocks {
		var key crypto.PrivateKey
		switch {
		case IsEncrypted(block):
			return nil, errEncrypted
		case block.Type == KeyType:
			key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
		case block.Type == ecKeyType:
			key, err = x509.ParseECPrivateKey(block.Bytes)
		case block.Type == rsaKeyType:
			key, err = x509.ParsePKCS1PrivateKey(block.Bytes)
		default:
			continue
		}
		if signer, ok := key.(crypto.Signer); ok && err == nil {
			return signer, nil
		}
		return nil, errors.New("the private key is damaged, or is not " + KeyKinds)
	}
	return nil, Missing("a certificate's private key", blocks)
}

// ErrNoKey means that no key file was named, and the certificate's file holds no key.
var ErrNoKey = errors.New("the file holds no private key, and no key file is named")

// Pair reads a key and its chain, leaf first. keyFile is read only if certFile
// does not hold the certificate's key, so it may be empty.
func Pair(read Reader, certFile, keyFile string) ([]*x509.Certificate, crypto.Signer, error) {
	data, err := read(certFile)
	if err != nil && keyFile != "" && keyFile != certFile {
		// A key that stays encrypted does not hide the plain certificates beside it.
		if _, failure := Certificates(certFile); failure == nil {
			data, err = Plain(certFile)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	certs, err := ParseCertificates(data)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", certFile, err)
	}
	key, err := ParseSigner(data)
	if err == nil {
		if chain, ok := chainOf(key, certs); ok {
			return chain, key, nil
		}
	}
	switch _, absent := errors.AsType[missingError](err); {
	case keyFile != "":
		key, err = Parse(read, keyFile, ParseSigner)
	case absent:
		err = &fs.PathError{Op: "read", Path: certFile, Err: ErrNoKey}
	case err != nil:
		err = fmt.Errorf("%s: %w", certFile, err)
	}
	if err != nil {
		return nil, nil, err
	}
	chain, ok := chainOf(key, certs)
	if !ok {
		return nil, nil, fmt.Errorf("%s is not the key of any certificate in %s; compare them with `aee inspect`", cmp.Or(keyFile, certFile), certFile)
	}
	return chain, key, nil
}

// chainOf puts the key's certificate first, then each one's issuer, then the
// rest: Windows exports them in any order. It fails if none is the key's.
func chainOf(key crypto.Signer, certs []*x509.Certificate) (chain []*x509.Certificate, ok bool) {
	rest := slices.Clone(certs)
	next := slices.IndexFunc(rest, func(c *x509.Certificate) bool { return IsKeyOf(key, c) })
	for next >= 0 {
		last := rest[next]
		chain, rest = append(chain, last), slices.Delete(rest, next, next+1)
		next = slices.IndexFunc(rest, func(c *x509.Certificate) bool { return bytes.Equal(c.RawSubject, last.RawIssuer) })
	}
	return append(chain, rest...), len(chain) > 0
}

// DER returns each certificate's encoding.
func DER(chain []*x509.Certificate) [][]byte {
	der := make([][]byte, len(chain))
	for i, certificate := range chain {
		der[i] = certificate.Raw
	}
	return der
}

// IsKeyOf reports whether a certificate is for the key.
func IsKeyOf(key crypto.Signer, cert *x509.Certificate) bool {
	public, ok := cert.PublicKey.(interface{ Equal(crypto.PublicKey) bool })
	return ok && public.Equal(key.Public())
}
