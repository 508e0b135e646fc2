package device

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/rsa"
	_ "crypto/sha512" // the hashes of P-384 and P-521
	"crypto/x509"
	"errors"
)

// hardwareForm returns the other way in which a key may sign, if it cannot sign
// as [SignBytes] asks: with its curve's own hash, or with a salt of its choice.
// It is nil for a key that has no other.
func hardwareForm(public crypto.PublicKey) crypto.SignerOpts {
	switch key := public.(type) {
	case *ecdsa.PublicKey:
		return map[string]crypto.SignerOpts{"P-384": crypto.SHA384, "P-521": crypto.SHA512}[key.Params().Name]
	case *rsa.PublicKey:
		return &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthAuto, Hash: crypto.SHA256}
	}
	return nil
}

func digest(form crypto.SignerOpts, message []byte) []byte {
	h := form.HashFunc().New()
	h.Write(message)
	return h.Sum(nil)
}

// SignAnyForm is [SignBytes] for a key that may be in hardware. If the key
// refuses, it is asked again in the form that such keys are tied to.
func SignAnyForm(key crypto.Signer, message []byte) ([]byte, error) {
	signature, err := SignBytes(key, message)
	form := hardwareForm(key.Public())
	if err == nil || form == nil {
		return signature, err
	}
	signature, again := key.Sign(rand.Reader, digest(form, message), form)
	if again != nil && again.Error() != err.Error() {
		return nil, errors.Join(err, again)
	}
	return signature, again
}

// VerifyAnyForm checks a result of [SignAnyForm] under a certificate's key.
func VerifyAnyForm(cert *x509.Certificate, message, signature []byte) error {
	_, err := verifyForm(cert, message, signature)
	return err
}

// verifyForm also describes the form of a valid signature, unless it is the usual one.
func verifyForm(cert *x509.Certificate, message, signature []byte) (extension string, err error) {
	err = VerifyBytes(cert, message, signature)
	form := hardwareForm(cert.PublicKey)
	if err == nil || form == nil {
		return "", err
	}
	switch key := cert.PublicKey.(type) {
	case *ecdsa.PublicKey:
		if ecdsa.VerifyASN1(key, digest(form, message), signature) {
			return "a signature with " + form.HashFunc().String(), nil
		}
	case *rsa.PublicKey:
		if rsa.VerifyPSS(key, form.HashFunc(), digest(form, message), signature, nil) == nil {
			return "a signature whose salt is not 32 bytes long", nil
		}
	}
	return "", err
}
