package inspect

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/mtls"
)

// encrypted explains a file that package secret opens, and says so if it cannot.
func encrypted(path string) ([]Item, error) {
	plain, err := secret.Read(path)
	if errors.Is(err, secret.ErrLocked) {
		return []Item{item("Encrypted file", "not opened", strings.TrimPrefix(err.Error(), path+": "))}, nil
	}
	if err != nil {
		return nil, err
	}
	items, err := content(plain[:min(len(plain), headSize)], bytes.NewReader(plain))
	if err != nil {
		return nil, fmt.Errorf("%s, once decrypted: %w", path, err)
	}
	return append([]Item{item("Encrypted file", "opened", "yes")}, items...), nil
}

// der explains a certificate or a revocation list.
func der(data []byte) ([]Item, error) {
	c, err := x509.ParseCertificate(data)
	if err == nil {
		return []Item{certificate(c)}, nil
	}
	if subject, ok := certpath.SubjectOf(data); ok {
		return []Item{item("Certificate", "use", fmt.Sprintf("none (%v); a key must be %s", err, keyfile.KeyKinds), "subject", subject)}, nil
	}
	list, err := x509.ParseRevocationList(data)
	if err != nil {
		return nil, errors.New("neither a certificate nor a version 2 revocation list")
	}
	return []Item{item("Revocation list", "issuer", list.Issuer.String(), "made", cli.Time(list.ThisUpdate),
		"next update", cli.Time(list.NextUpdate), "entries", fmt.Sprint(len(list.RevokedCertificateEntries)))}, nil
}

func certificate(c *x509.Certificate) Item {
	names := slices.Clone(c.DNSNames)
	for _, ip := range c.IPAddresses {
		names = append(names, ip.String())
	}
	for _, uri := range c.URIs {
		names = append(names, uri.String())
	}
	return item("Certificate", "use", use(c), "subject", c.Subject.String(), "names", strings.Join(names, ", "),
		"issuer", c.Issuer.String(), "serial number", fmt.Sprintf("%X", c.SerialNumber),
		"valid from", cli.Time(c.NotBefore), "valid until", cli.Time(c.NotAfter),
		"key", publicKey(c.PublicKey), "fingerprint", fmt.Sprintf("%x", sha256.Sum256(c.Raw)))
}

// use says whom a service would take the certificate's holder for, under the right root.
func use(c *x509.Certificate) string {
	person, roles, err := authz.StaffIdentity(c)
	forClients := mtls.Allows(c, x509.ExtKeyUsageClientAuth)
	switch {
	case err != nil:
		return "none: " + err.Error()
	case len(roles) > 0 && !forClients:
		return "none: staff need the extended key usage clientAuth"
	case len(roles) > 0:
		return fmt.Sprintf("staff: %s as %s", person, authz.Join(roles, " and "))
	case c.IsCA:
		return "certificate authority"
	case !forClients && len(c.DNSNames)+len(c.IPAddresses) == 0:
		return "none: a client needs the extended key usage clientAuth, and a server a DNS name or IP address"
	case !forClients || len(c.DNSNames)+len(c.IPAddresses) > 0 && len(c.URIs) == 0 && mtls.Allows(c, x509.ExtKeyUsageServerAuth):
		return "server"
	}
	for _, uri := range c.URIs {
		if place, ok := strings.CutPrefix(uri.Path, "/roadside/"); ok && uri.Scheme == "spiffe" {
			return "roadside unit at " + place
		}
	}
	vehicle, err := device.VehicleID(c)
	if err != nil {
		return "none: " + err.Error()
	}
	return "vehicle " + vehicle.String()
}

// publicKey is the same for a certificate and for its private key, so that the two can be matched.
func publicKey(public crypto.PublicKey) string {
	info, err := x509.MarshalPKIXPublicKey(public)
	if err != nil {
		return "of an unsupported kind"
	}
	algorithm := "Ed25519"
	switch k := public.(type) {
	case *ecdsa.PublicKey:
		algorithm = "ECDSA " + k.Params().Name
	case *rsa.PublicKey:
		algorithm = fmt.Sprint("RSA ", k.N.BitLen())
	}
	sum := sha256.Sum256(info)
	return fmt.Sprintf("%s, %x", algorithm, sum[:8])
}

func privateKey(block []byte) ([]Item, error) {
	return one(func(k crypto.Signer) Item {
		it := item("Private key of a certificate (secret)", "key", publicKey(k.Public()))
		if raw, ok := k.Public().(ed25519.PublicKey); ok { // nothing in the file tells the two uses apart
			it = it.with("public key", hex.EncodeToString(raw), "use", "a certificate's, or a trustee's if its card or quorum shows this public key")
		}
		return it
	})(keyfile.ParseSigner(block))
}

// issuerOf names who signed the first certificate of a chain.
func issuerOf(chain [][]byte) string {
	certificates, err := device.ParseChain(chain)
	if err != nil {
		return "nobody: " + err.Error()
	}
	return certificates[0].Issuer.String()
}
