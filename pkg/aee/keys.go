package aee

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// An IssuerKey is γ, which admits members.
type IssuerKey struct {
	γ      secret
	public IssuerPublicKey
}

// GenerateIssuerKey returns a new key.
func GenerateIssuerKey() *IssuerKey { return newIssuerKey(generateSecret()) }

// ParseIssuerKey decodes the result of [IssuerKey.Bytes].
func ParseIssuerKey(b []byte) (*IssuerKey, error) {
	γ, err := parseSecret("issuer key", b)
	if err != nil {
		return nil, err
	}
	return newIssuerKey(γ), nil
}

func newIssuerKey(γ secret) *IssuerKey {
	return &IssuerKey{γ, IssuerPublicKey{consttime.Generator().Exp(γ()).Bytes()}}
}

// Bytes returns the secret.
func (k *IssuerKey) Bytes() []byte { return k.γ.bytes() }

// Public returns w = g2^γ.
func (k *IssuerKey) Public() *IssuerPublicKey { return new(k.public) }

// String returns the public key's fingerprint.
func (k IssuerKey) String() string { return k.public.String() }

// Format prints the fingerprint under every verb.
func (k IssuerKey) Format(f fmt.State, _ rune) { printTo(f, k) }

// An IssuerPublicKey is w.
type IssuerPublicKey struct{ w [vartime.G2Size]byte }

// ParseIssuerPublicKey decodes the result of [IssuerPublicKey.Bytes].
func ParseIssuerPublicKey(b []byte) (*IssuerPublicKey, error) {
	d := newDecoder("issuer public key", b, vartime.G2Size)
	w := [vartime.G2Size]byte(d.take(vartime.G2Size))
	_, err := vartime.ParseG2(w)
	if d.check(err); d.err != nil {
		return nil, d.err
	}
	return &IssuerPublicKey{w}, nil
}

// Bytes returns the encoding.
func (k IssuerPublicKey) Bytes() []byte { return k.w[:] }

// Equal reports whether the keys are the same.
func (k IssuerPublicKey) Equal(other *IssuerPublicKey) bool { return other != nil && k == *other }

// String returns the fingerprint.
func (k IssuerPublicKey) String() string { return fingerprint(k.w[:]) }

// An OpenerKey is ξ, which names signers.
type OpenerKey struct {
	ξ      secret
	public OpenerPublicKey
}

// GenerateOpenerKey returns a new key.
func GenerateOpenerKey() *OpenerKey { return newOpenerKey(generateSecret()) }

// ParseOpenerKey decodes the result of [OpenerKey.Bytes].
func ParseOpenerKey(b []byte) (*OpenerKey, error) {
	ξ, err := parseSecret("opener key", b)
	if err != nil {
		return nil, err
	}
	return newOpenerKey(ξ), nil
}

func newOpenerKey(ξ secret) *OpenerKey {
	return &OpenerKey{ξ, OpenerPublicKey{pointU().secretSide().Exp(ξ()).Bytes()}}
}

// Bytes returns the secret.
func (k *OpenerKey) Bytes() []byte { return k.ξ.bytes() }

// Public returns h = u^ξ.
func (k *OpenerKey) Public() *OpenerPublicKey { return new(k.public) }

// String returns the public key's fingerprint.
func (k OpenerKey) String() string { return k.public.String() }

// Format prints the fingerprint under every verb.
func (k OpenerKey) Format(f fmt.State, _ rune) { printTo(f, k) }

// An OpenerPublicKey is h.
type OpenerPublicKey struct{ h [pointSize]byte }

// ParseOpenerPublicKey decodes the result of [OpenerPublicKey.Bytes].
func ParseOpenerPublicKey(b []byte) (*OpenerPublicKey, error) {
	d := newDecoder("opener public key", b, pointSize)
	h := d.point()
	if d.err != nil {
		return nil, d.err
	}
	return &OpenerPublicKey{h.bytes}, nil
}

// Bytes returns the encoding.
func (k OpenerPublicKey) Bytes() []byte { return k.h[:] }

// Equal reports whether the keys are the same.
func (k OpenerPublicKey) Equal(other *OpenerPublicKey) bool { return other != nil && k == *other }

// String returns the fingerprint.
func (k OpenerPublicKey) String() string { return fingerprint(k.h[:]) }

// A MemberKey is y, a vehicle's secret. Keep it across epochs, and never use it
// in a second group.
type MemberKey struct{ y secret }

// GenerateMemberKey returns a new key.
func GenerateMemberKey() *MemberKey { return &MemberKey{generateSecret()} }

// ParseMemberKey decodes the result of [MemberKey.Bytes].
func ParseMemberKey(b []byte) (*MemberKey, error) {
	y, err := parseSecret("member key", b)
	if err != nil {
		return nil, err
	}
	return &MemberKey{y}, nil
}

// Bytes returns the secret.
func (k *MemberKey) Bytes() []byte { return k.y.bytes() }

// String returns a fingerprint. It is derived from y, since the public key
// depends on the group.
func (k MemberKey) String() string {
	if k.y == nil {
		return "no key"
	}
	derived := k.y.derive("fingerprint").Bytes()
	return fingerprint(derived[:])
}

// Format prints the fingerprint under every verb.
func (k MemberKey) Format(f fmt.State, _ rune) { printTo(f, k) }

func fingerprint(public []byte) string {
	sum := sha256.Sum256(hashinput.Frame("fingerprint", public))
	return hex.EncodeToString(sum[:16])
}

func printTo(w io.Writer, v fmt.Stringer) { _, _ = io.WriteString(w, v.String()) }
