package mtls

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
)

// MaxCRLSize is the limit on a file of revocation lists: about 400,000 entries as DER.
const MaxCRLSize = 16 << 20

// revocations holds lists by their issuer's name.
type revocations map[string][]*crl

// crl is what is kept of a revocation list. One that is past its next update
// still counts: dropping it would readmit what it names.
type crl struct {
	serials           map[string]struct{}
	nextUpdate        time.Time
	algorithm         x509.SignatureAlgorithm
	signed, signature []byte
}

func (c *crl) signedBy(issuer *x509.Certificate) bool {
	return issuer.CheckSignature(c.algorithm, c.signed, c.signature) == nil
}

// revoke reports whether a list of the certificate's own issuer names it. The
// signature is checked here because an intermediate is known only from a
// caller's chain.
func (r revocations) revoke(certificate, issuer *x509.Certificate) bool {
	for _, list := range r[string(certificate.RawIssuer)] {
		if _, named := list.serials[string(certificate.SerialNumber.Bytes())]; named && list.signedBy(issuer) {
			return true
		}
	}
	return false
}

func loadRevocations(paths []string, roots []*x509.Certificate) (revocations, error) {
	all := make(revocations)
	for _, path := range paths {
		data, err := files.Read(path, MaxCRLSize)
		if err != nil {
			return nil, err
		}
		lists, err := ParseCRLs(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		for _, list := range lists {
			kept := keep(list)
			namesakes := slices.DeleteFunc(slices.Clone(roots), func(c *x509.Certificate) bool { return !bytes.Equal(c.RawSubject, list.RawIssuer) })
			if len(namesakes) > 0 && !slices.ContainsFunc(namesakes, kept.signedBy) {
				return nil, fmt.Errorf("%s: the root %q did not sign this list; fetch it again", path, list.Issuer)
			}
			all[string(list.RawIssuer)] = append(all[string(list.RawIssuer)], kept)
		}
	}
	return all, nil
}

func keep(list *x509.RevocationList) *crl {
	serials := make(map[string]struct{}, len(list.RevokedCertificateEntries))
	for _, entry := range list.RevokedCertificateEntries {
		serials[string(entry.SerialNumber.Bytes())] = struct{}{}
	}
	return &crl{serials, list.NextUpdate, list.SignatureAlgorithm, list.RawTBSRevocationList, list.Signature}
}

// ParseCRLs reads one revocation list in DER, or any number in PEM.
func ParseCRLs(data []byte) ([]*x509.RevocationList, error) {
	const kind, derSequence = "X509 CRL", 0x30
	blocks, err := text.DecodePEM(data)
	if err != nil && len(data) > 0 && data[0] == derSequence {
		blocks, err = []*pem.Block{{Type: kind, Bytes: data}}, nil
	}
	if err != nil {
		return nil, err
	}
	var lists []*x509.RevocationList
	for _, block := range blocks {
		if block.Type != kind {
			return nil, errors.New("holds something other than revocation lists")
		}
		list, err := x509.ParseRevocationList(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("%w (it must be a version 2 list, which openssl makes when crlnumber is set)", err)
		}
		lists = append(lists, list)
	}
	return lists, nil
}
