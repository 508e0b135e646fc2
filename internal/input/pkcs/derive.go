package pkcs

import (
	"crypto"
	"crypto/pbkdf2"
	_ "crypto/sha1"   // for hmacHashes
	_ "crypto/sha512" // the same
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"math/big"

	"github.com/youmark/pkcs8"
)

// A file says how much work its passphrase takes, and neither library sets a
// limit. These keep one try to seconds.
const (
	maxIterations = 10_000_000
	maxScryptCost = 256 << 20 // bytes of memory, times the passes over it
	maxScryptStep = 1024      // r times p, for which scrypt needs further memory
)

func init() {
	pkcs8.RegisterKDF(asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 12}, func() pkcs8.KDFParameters { return new(pbkdf2Parameters) })
	pkcs8.RegisterKDF(asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 11591, 4, 11}, func() pkcs8.KDFParameters { return new(scryptParameters) })
}

// pbkdf2Parameters replaces the library's own, which know two hashes and take
// a key's length, as GnuTLS and Java write it, for the lack of a hash.
type pbkdf2Parameters struct {
	Salt       []byte
	Iterations int
	KeyLength  int                      `asn1:"optional"`
	PRF        pkix.AlgorithmIdentifier `asn1:"optional"`
}

// hmacHashes is RFC 8018, B.1.
var hmacHashes = map[string]crypto.Hash{
	"": crypto.SHA1, "1.2.840.113549.2.7": crypto.SHA1, "1.2.840.113549.2.8": crypto.SHA224,
	"1.2.840.113549.2.9": crypto.SHA256, "1.2.840.113549.2.10": crypto.SHA384, "1.2.840.113549.2.11": crypto.SHA512,
}

func (p *pbkdf2Parameters) DeriveKey(passphrase []byte, size int) ([]byte, error) {
	hash, ok := hmacHashes[p.PRF.Algorithm.String()]
	if !ok || p.Iterations < 1 || p.Iterations > maxIterations {
		return nil, fmt.Errorf("PBKDF2 must use SHA-1 or SHA-2, and 1 to %d iterations", maxIterations)
	}
	return pbkdf2.Key(hash.New, string(passphrase), p.Salt, p.Iterations, size)
}

// scryptParameters is RFC 7914, 7.1.
type scryptParameters struct {
	Salt    []byte
	N, R, P int
}

func (p *scryptParameters) DeriveKey(passphrase []byte, size int) ([]byte, error) {
	if min(p.N, p.R, p.P) < 1 || p.R > maxScryptStep/p.P || p.N > maxScryptCost/(128*p.R*p.P) {
		return nil, fmt.Errorf("scrypt must keep r*p within %d, and 128*N*r*p within %d MiB", maxScryptStep, maxScryptCost>>20)
	}
	key, _, err := pkcs8.ScryptOpts{CostParameter: p.N, BlockSize: p.R, ParallelizationParameter: p.P}.DeriveKey(passphrase, p.Salt, size)
	return key, err
}

// maxNesting is deeper than PKCS#12 puts any count of iterations.
const maxNesting = 24

// overIterated reports whether the plain parts of a PKCS#12 file ask for too many
// iterations. Each of its schemes writes the count straight after the salt.
func overIterated(der []byte, depth int) bool {
	for afterSalt := false; depth > 0; {
		var value asn1.RawValue
		rest, err := asn1.Unmarshal(der, &value)
		if err != nil {
			break
		}
		var count *big.Int
		if _, err := asn1.Unmarshal(value.FullBytes, &count); err == nil && afterSalt && count.Cmp(big.NewInt(maxIterations)) > 0 {
			return true
		}
		afterSalt = value.Class == asn1.ClassUniversal && value.Tag == asn1.TagOctetString
		if der = rest; (value.IsCompound || afterSalt) && overIterated(value.Bytes, depth-1) {
			return true
		}
	}
	return false
}
