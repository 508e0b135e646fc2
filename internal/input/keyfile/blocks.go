package keyfile

import (
	"bytes"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
)

// The types of block that [Blocks] knows in DER.
const (
	CertificateType  = "CERTIFICATE"
	CRLType          = "X509 CRL"
	KeyType          = "PRIVATE KEY"
	EncryptedKeyType = "ENCRYPTED PRIVATE KEY"
	PKCS12Type       = "PKCS12"

	ecKeyType  = "EC PRIVATE KEY"
	rsaKeyType = "RSA PRIVATE KEY"
	pkcs7Type  = "PKCS7"
)

var errDamagedDER = errors.New("the file starts like DER, but is damaged or cut short; copy it again, as a binary file")

// Blocks returns what a file holds, in PEM or DER, as at least one PEM block. A
// PKCS#7 bundle gives the certificates and revocation lists inside it.
func Blocks(data []byte) ([]*pem.Block, error) {
	blocks, err := text.DecodePEM(data)
	if err != nil && bytes.HasPrefix(data, []byte{0x30}) && !bytes.Contains(data, []byte("-----BEGIN")) {
		blocks, err = derBlocks(data)
	}
	if err != nil {
		return nil, err
	}
	var all []*pem.Block
	for _, block := range blocks {
		// Windows' certificate authority labels its bundles as certificates.
		if block.Type != pkcs7Type && (block.Type != CertificateType || derType(block.Bytes) != pkcs7Type) {
			all = append(all, block)
			continue
		}
		inside, err := unbundle(block.Bytes)
		if err != nil {
			return nil, err
		}
		all = append(all, inside...)
	}
	return all, nil
}

// derBlocks reads values that follow one another, as cat leaves them.
func derBlocks(data []byte) ([]*pem.Block, error) {
	if bytes.HasPrefix(data, []byte{0x30, 0x80}) {
		return nil, errors.New("the file is in BER, as Firefox exports it; convert it to PEM with `openssl pkcs12` or `openssl pkcs7`")
	}
	var blocks []*pem.Block
	for len(bytes.Trim(data, "\r\n\x00")) > 0 {
		var value asn1.RawValue
		rest, err := asn1.Unmarshal(data, &value)
		if err != nil {
			return nil, errDamagedDER
		}
		kind := derType(value.FullBytes)
		if kind == "" {
			return nil, errors.New("the file is DER, but not a certificate, a key or a revocation list")
		}
		blocks, data = append(blocks, &pem.Block{Type: kind, Bytes: value.FullBytes}), rest
	}
	return blocks, nil
}

// derType tells a value by the types of its fields, or returns "".
func derType(der []byte) string {
	fields, shape := fieldsOf(der)
	switch {
	case shape == "SSB":
		switch _, signed := fieldsOf(fields[0].FullBytes); {
		case strings.Contains(signed, "T"):
			return CRLType
		case signed == "ISS?":
			return "CERTIFICATE REQUEST"
		}
		return CertificateType
	case shape == "D?":
		return pkcs7Type
	case shape == "SB":
		return "PUBLIC KEY"
	case shape == "SO":
		return EncryptedKeyType
	case shape == "IS", shape == "ISS":
		return PKCS12Type
	case strings.HasPrefix(shape, "ISO"):
		return KeyType
	case strings.HasPrefix(shape, "IO"):
		return ecKeyType
	case strings.HasPrefix(shape, "III"):
		return rsaKeyType
	}
	return ""
}

var tagLetters = map[byte]string{
	0x30: "S", asn1.TagInteger: "I", asn1.TagBitString: "B", asn1.TagOctetString: "O",
	asn1.TagOID: "D", asn1.TagUTCTime: "T", asn1.TagGeneralizedTime: "T",
}

// fieldsOf returns the fields of a sequence, and a letter of tagLetters or ? for each.
func fieldsOf(der []byte) (fields []asn1.RawValue, shape string) {
	const most = 16
	if _, err := asn1.Unmarshal(der, &fields); err != nil || len(fields) > most {
		return nil, ""
	}
	var letters strings.Builder
	for _, field := range fields {
		if letter, ok := tagLetters[field.FullBytes[0]]; ok {
			letters.WriteString(letter)
		} else {
			letters.WriteString("?")
		}
	}
	return fields, letters.String()
}

// unbundle reads the SignedData of RFC 2315, which a .p7b file uses as a bare container.
func unbundle(der []byte) ([]*pem.Block, error) {
	var bundle struct {
		Type   asn1.ObjectIdentifier
		Signed struct {
			Version          int
			Digests, Content asn1.RawValue
			Certificates     []asn1.RawValue `asn1:"optional,set,tag:0"`
			Lists            []asn1.RawValue `asn1:"optional,set,tag:1"`
		} `asn1:"explicit,tag:0"`
	}
	_, err := asn1.Unmarshal(der, &bundle)
	var blocks []*pem.Block
	for _, value := range slices.Concat(bundle.Signed.Certificates, bundle.Signed.Lists) {
		blocks = append(blocks, &pem.Block{Type: derType(value.FullBytes), Bytes: value.FullBytes})
	}
	if err != nil || len(blocks) == 0 {
		return nil, errors.New("the PKCS#7 bundle is damaged or empty; export it again")
	}
	return blocks, nil
}
