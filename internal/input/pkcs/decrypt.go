package pkcs

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"

	"github.com/youmark/pkcs8"
	"software.sslmate.com/src/go-pkcs12"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/passfile"
)

// openBlock returns the plain blocks inside an encrypted one.
func openBlock(block *pem.Block, passphrases Passphrases) (inside []*pem.Block, err error) {
	open := map[string]func(*pem.Block, string) ([]*pem.Block, error){keyfile.PKCS12Type: openPKCS12, keyfile.EncryptedKeyType: openPKCS8}[block.Type]
	if open == nil {
		open = openTraditional
	}
	try := func(passphrase string) (err error) {
		defer func() {
			if recover() != nil { // both libraries hand a file's lengths to crypto/cipher unchecked
				err = errors.New("the encrypted key is damaged; copy the file again")
			}
		}()
		inside, err = open(block, passphrase)
		return err
	}
	// An export that was given no passphrase is encrypted to the empty one.
	if err = try(""); errors.Is(err, passfile.ErrWrong) {
		err = passphrases(try)
	}
	return inside, err
}

func openPKCS12(block *pem.Block, passphrase string) (blocks []*pem.Block, err error) {
	if overIterated(block.Bytes, maxNesting) {
		return nil, fmt.Errorf("PKCS#12 may use at most %d iterations; export the file again with fewer", maxIterations)
	}
	key, first, certs, err := pkcs12.DecodeChain(block.Bytes, passphrase)
	switch {
	case errors.Is(err, pkcs12.ErrIncorrectPassword):
		return nil, passfile.ErrWrong
	case err == nil:
		certs = append([]*x509.Certificate{first}, certs...)
		blocks, err = keyBlock(key)
	default:
		if trusted, failure := pkcs12.DecodeTrustStore(block.Bytes, passphrase); failure == nil {
			certs, err = trusted, nil
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w; export one key of %s with its certificates, or convert the file to PEM with `openssl pkcs12`", err, keyfile.KeyKinds)
	}
	for _, cert := range certs {
		blocks = append(blocks, &pem.Block{Type: keyfile.CertificateType, Bytes: cert.Raw})
	}
	return blocks, nil
}

func openPKCS8(block *pem.Block, passphrase string) ([]*pem.Block, error) {
	// The library takes an empty passphrase for no encryption. HMAC pads its key with zeros, so one zero is the same.
	key, _, err := pkcs8.ParsePrivateKey(block.Bytes, []byte(cmp.Or(passphrase, "\x00")))
	switch {
	case err == nil:
		return keyBlock(key)
	case strings.Contains(err.Error(), "incorrect password"): // it has no value for this, and says the same of a key that it cannot parse
		return nil, fmt.Errorf("%w, or the key is not %s", passfile.ErrWrong, keyfile.KeyKinds)
	}
	return nil, fmt.Errorf("%w; encrypt the key anew with `openssl pkcs8 -topk8 -v2 aes256`", err)
}

// openTraditional opens what OpenSSL wrote before version 3, with a DEK-Info header.
func openTraditional(block *pem.Block, passphrase string) ([]*pem.Block, error) {
	der, err := x509.DecryptPEMBlock(block, []byte(passphrase)) //nolint:staticcheck // weak, but such keys exist, and nothing here writes one
	if err != nil && !errors.Is(err, x509.IncorrectPasswordError) {
		return nil, fmt.Errorf("%w; encrypt the key anew with `openssl pkcs8 -topk8 -v2 aes256`", err)
	}
	// One wrong passphrase in 256 passes the padding check.
	plain := &pem.Block{Type: block.Type, Bytes: der}
	if _, err := keyfile.ParseSigner(pem.EncodeToMemory(plain)); err != nil {
		return nil, fmt.Errorf("%w, or the key is not %s", passfile.ErrWrong, keyfile.KeyKinds)
	}
	return []*pem.Block{plain}, nil
}

func keyBlock(key crypto.PrivateKey) ([]*pem.Block, error) {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	return []*pem.Block{{Type: keyfile.KeyType, Bytes: der}}, err
}
