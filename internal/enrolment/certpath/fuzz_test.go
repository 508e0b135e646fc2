package certpath

import (
	"crypto/ed25519"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"slices"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func commonName(tag int, value string) []byte {
	return must.Get(asn1.Marshal(pkix.RDNSequence{{{Type: asn1.ObjectIdentifier{2, 5, 4, 3}, Value: asn1.RawValue{Tag: tag, Bytes: []byte(value)}}}}))
}

func TestNamesMatchByTheirMeaning(t *testing.T) {
	want := keyOf(commonName(asn1.TagUTF8String, "Straße ü"))
	for _, c := range []struct {
		tag   int
		value string
		same  bool
	}{
		{asn1.TagUTF8String, "  STRASSE \t U\u0308 ", true},
		{asn1.TagUTF8String, "Stra\u00adße ü", true},
		{asn1.TagT61String, "Stra\xdfe \xfc", true},
		{asn1.TagBMPString, "\x00S\x00t\x00r\x00a\x00\xdf\x00e\x00 \x00\xfc", true},
		{asn1.TagPrintableString, "Strasse u", false},
		{asn1.TagUTF8String, "Straßeü", false},
		{asn1.TagOctetString, "Straße ü", false},
	} {
		if got := keyOf(commonName(c.tag, c.value)); (got == want) != c.same {
			t.Errorf("%+v has the key %q", c, got)
		}
	}
}

func FuzzFiles(f *testing.F) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{SerialNumber: big.NewInt(1), IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCRLSign, DNSNames: []string{"a"}, PermittedDNSDomains: []string{"a"}}
	root := must.Get(x509.ParseCertificate(must.Get(x509.CreateCertificate(nil, template, template, key.Public(), key))))
	f.Add(slices.Concat(root.Raw, must.Get(x509.CreateRevocationList(nil, &x509.RevocationList{Number: big.NewInt(1), NextUpdate: root.NotAfter.AddDate(2000, 0, 0)}, root, key))))
	f.Add(commonName(asn1.TagUTF8String, "a"))
	f.Fuzz(func(t *testing.T, data []byte) {
		roots, err := parseRoots(data)
		if (err == nil) == (len(roots.Certificates) == 0) {
			t.Errorf("%d roots and the error %v", len(roots.Certificates), err)
		}
		var r Revocations
		if err := r.add("", data, []Roots{roots}); err == nil && len(r.lists) == 0 {
			t.Error("neither a list nor an error")
		}
		if key := keyOf(data); key != "" && key[len(key)-1] != '\n' {
			t.Errorf("%q could be a prefix of a longer name's key", key)
		}
	})
}
