package certpath

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/text"
)

// MaxCRLSize is the limit on a file of revocation lists: about 400,000 entries as DER.
const MaxCRLSize = 16 << 20

var (
	oidDeltaIndicator    = asn1.ObjectIdentifier{2, 5, 29, 27}
	oidDistributionPoint = asn1.ObjectIdentifier{2, 5, 29, 28}
	oidCertificateIssuer = asn1.ObjectIdentifier{2, 5, 29, 29}
)

// LoadRevocations reads files of lists, for chains under these bundles. A list
// takes effect or is an error. A file may also hold the certificates of its
// lists' signers, by which their signatures are checked.
func LoadRevocations(paths []string, bundles ...Roots) (*Revocations, error) {
	r := new(Revocations)
	var problems []error
	for _, path := range paths {
		data, err := files.Read(path, MaxCRLSize)
		if err == nil {
			if err = r.add(path, data, bundles); err != nil {
				err = fmt.Errorf("%s: %w", path, err)
			}
		}
		problems = append(problems, err)
	}
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Revocations) add(file string, data []byte, bundles []Roots) error {
	lists, certs, err := parseCRLFile(data)
	if err != nil {
		return err
	}
	authorities := authoritiesUnder(bundles, certs)
	for _, parsed := range lists {
		if isIndirect(parsed) {
			return fmt.Errorf("the list of %q is indirect, which is not supported; ask for a list in the name of each authority whose certificates it revokes", parsed.Issuer)
		}
		l := &list{
			file: file, issuer: parsed.Issuer.String(), name: keyOf(parsed.RawIssuer), nextUpdate: parsed.NextUpdate,
			serials: make(map[serial]struct{}, len(parsed.RevokedCertificateEntries)),
		}
		for _, entry := range parsed.RevokedCertificateEntries {
			l.serials[serialOf(entry.SerialNumber)] = struct{}{}
		}
		if err := l.findSigners(parsed, authorities); err != nil {
			return err
		}
		for _, warning := range l.cautions(parsed) {
			r.warnings = append(r.warnings, fmt.Errorf("%s: the list of %q %s", file, l.issuer, warning))
		}
		r.lists = append(r.lists, l)
	}
	return nil
}

func parseCRLFile(data []byte) (lists []*x509.RevocationList, certs []*x509.Certificate, err error) {
	blocks, err := keyfile.Blocks(data)
	if err != nil {
		return nil, nil, err
	}
	for i, block := range blocks {
		switch block.Type {
		case keyfile.CRLType:
			parsed, err := x509.ParseRevocationList(block.Bytes)
			if err != nil {
				return nil, nil, fmt.Errorf("%w (it must be a version 2 list, which openssl makes when crlnumber is set)", err)
			}
			lists = append(lists, parsed)
		case keyfile.CertificateType:
			cert, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, nil, fmt.Errorf("block %d: %w", i+1, err)
			}
			certs = append(certs, cert)
		default:
			return nil, nil, fmt.Errorf("block %d is %s, and neither a revocation list nor its signer's certificate", i+1, text.Quote(block.Type))
		}
	}
	if len(lists) == 0 {
		return nil, nil, keyfile.Missing("a revocation list", blocks)
	}
	if len(certs) > maxSigners {
		return nil, nil, fmt.Errorf("%d certificates stand beside the lists, where the limit is %d; split the file", len(certs), maxSigners)
	}
	return lists, certs, nil
}

// isIndirect reports whether a list may name other authorities' certificates (RFC 5280, 5.2.5 and 5.3.3).
func isIndirect(parsed *x509.RevocationList) bool {
	const tagIndirect = 4
	var fields []asn1.RawValue
	if e, ok := extension(parsed.Extensions, oidDistributionPoint); ok {
		_, _ = asn1.Unmarshal(e.Value, &fields) // the entries are what decides, if this is malformed
	}
	return slices.ContainsFunc(fields, func(f asn1.RawValue) bool { return f.Tag == tagIndirect && !slices.Equal(f.Bytes, []byte{0}) }) ||
		slices.ContainsFunc(parsed.RevokedCertificateEntries, func(entry x509.RevocationListEntry) bool {
			_, ok := extension(entry.Extensions, oidCertificateIssuer)
			return ok
		})
}

// cautions says where a list, which counts in full, does not do all that its author meant.
func (l *list) cautions(parsed *x509.RevocationList) (cautions []string) {
	if len(l.signers) == 0 {
		cautions = append(cautions, "counts for every certificate issued in that name, but its signature is unchecked, since no root has the name; add its signer's certificate and intermediates to the file")
	}
	for _, e := range slices.DeleteFunc(slices.Clone(parsed.Extensions), func(e pkix.Extension) bool { return e.Id.Equal(oidDistributionPoint) }) {
		if e.Id.Equal(oidDeltaIndicator) {
			cautions = append(cautions, "is a delta list, in which every entry revokes, even one that lifts a hold; give its base list too, and keep that current")
		} else if e.Critical {
			cautions = append(cautions, fmt.Sprintf("has the unknown critical extension %s, and every entry revokes regardless; ask its authority what the extension means", e.Id))
		}
	}
	for _, signer := range l.signers {
		if _, listed := l.serials[serialOf(signer.SerialNumber)]; listed && selfIssued(signer) && hasKey(l.roots, signer) {
			cautions = append(cautions, "has its root's own serial number, which does not revoke the root; to do that, remove the root from its file")
		}
	}
	return cautions
}
