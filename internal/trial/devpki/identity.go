package devpki

import (
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
)

// Identity is a private key and its certificates, leaf first.
type Identity struct {
	Key   crypto.Signer
	Chain []*x509.Certificate
}

// Load reads the files that Write made.
func Load(prefix string) (*Identity, error) {
	chain, err := keyfile.Certificates(prefix + ".pem")
	if err != nil {
		return nil, err
	}
	key, err := keyfile.Signer(prefix + ".key")
	if err != nil {
		return nil, err
	}
	return &Identity{Key: key, Chain: chain}, nil
}

// TLS returns the identity in the form that crypto/tls takes.
func (id *Identity) TLS() tls.Certificate {
	return tls.Certificate{Certificate: keyfile.DER(id.Chain), PrivateKey: id.Key, Leaf: id.Chain[0]}
}

// Write creates prefix.key and prefix.pem, and their directory. It replaces nothing.
func (id *Identity) Write(prefix string) error {
	key, err := x509.MarshalPKCS8PrivateKey(id.Key)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(prefix), 0o700); err != nil {
		return err
	}
	if err := files.Create(prefix+".key", encode("PRIVATE KEY", key), 0o600); err != nil {
		return err
	}
	return files.Create(prefix+".pem", PEM(id.Chain...), 0o644)
}

// PEM returns certificates as a bundle.
func PEM(certificates ...*x509.Certificate) []byte {
	var bundle []byte
	for _, certificate := range certificates {
		bundle = append(bundle, encode("CERTIFICATE", certificate.Raw)...)
	}
	return bundle
}

func encode(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}
