package device

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"errors"
)

var errKeyType = errors.New("the certificate's key is not an ECDSA, Ed25519 or RSA key")

// SignBytes signs with the algorithm that follows the key: ECDSA with SHA-256
// in ASN.1, Ed25519, or RSA-PSS with SHA-256 and a 32-byte salt.
func SignBytes(key crypto.Signer, message []byte) ([]byte, error) {
	digest := sha256.Sum256(message)
	switch key.Public().(type) {
	case *ecdsa.PublicKey:
		return key.Sign(rand.Reader, digest[:], crypto.SHA256)
	case ed25519.PublicKey:
		return key.Sign(rand.Reader, message, crypto.Hash(0))
	case *rsa.PublicKey:
		return key.Sign(rand.Reader, digest[:], &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash, Hash: crypto.SHA256})
	}
	return nil, errKeyType
}

// VerifyBytes checks a result of [SignBytes] under a certificate's key.
func VerifyBytes(cert *x509.Certificate, message, signature []byte) error {
	switch cert.PublicKeyAlgorithm {
	case x509.ECDSA:
		return cert.CheckSignature(x509.ECDSAWithSHA256, message, signature)
	case x509.Ed25519:
		return cert.CheckSignature(x509.PureEd25519, message, signature)
	case x509.RSA:
		return cert.CheckSignature(x509.SHA256WithRSAPSS, message, signature)
	default:
		return errKeyType
	}
}
