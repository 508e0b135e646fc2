package certpath

import (
	"encoding/asn1"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// A nameKey is equal for two distinguished names exactly if they match under
// RFC 5280, 7.1. It has a line for each relative name, so the key of a subtree
// is a prefix of the key of every name within it.
type nameKey string

func (k nameKey) within(subtree nameKey) bool { return strings.HasPrefix(string(k), string(subtree)) }

// relativeNameSET is a SET to encoding/asn1 by the end of its name.
type relativeNameSET []struct {
	Type  asn1.ObjectIdentifier
	Value asn1.RawValue
}

// keyOf returns the key of a name in DER. A malformed name matches only itself.
func keyOf(der []byte) nameKey {
	var name []relativeNameSET
	if rest, err := asn1.Unmarshal(der, &name); err != nil || len(rest) > 0 {
		return nameKey(fmt.Sprintf("%x\n", der))
	}
	var key strings.Builder
	for _, relative := range name {
		attributes := make([]string, len(relative))
		for i, attribute := range relative {
			if value, ok := directoryString(attribute.Value); ok {
				attributes[i] = fmt.Sprintf("%s=%q", attribute.Type, prepare(value))
			} else {
				attributes[i] = fmt.Sprintf("%s=%x", attribute.Type, attribute.Value.FullBytes)
			}
		}
		slices.Sort(attributes)
		key.WriteString(strings.Join(attributes, "+") + "\n")
	}
	return nameKey(key.String())
}

// directoryString decodes any of ASN.1's string types.
func directoryString(value asn1.RawValue) (s string, ok bool) {
	const tagUniversalString = 28
	if value.Class == asn1.ClassUniversal && value.Tag == tagUniversalString {
		decoded, err := utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM).NewDecoder().Bytes(value.Bytes)
		return string(decoded), err == nil
	}
	_, err := asn1.Unmarshal(value.FullBytes, &s)
	return s, err == nil
}

// prepare maps, folds and normalises a string, and drops its insignificant
// spaces, in the order of RFC 4518, 2.
func prepare(s string) string {
	s = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.In(r, unicode.Cc, unicode.Cf, unicode.Variation_Selector), r == '\u034f', r == '\u1806', r == '\ufffc':
			return -1
		}
		return r
	}, s)
	return strings.Join(strings.Fields(norm.NFKC.String(cases.Fold().String(norm.NFKC.String(s)))), " ")
}
