package device

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Limits of a device chain.
const (
	MaxChainLength     = certpath.MaxLength
	MaxCertificateSize = 16 << 10
)

// The ways in which a device signature fails.
var (
	ErrChain     = errors.New("the device certificate is not trusted")
	ErrVehicle   = errors.New("the device certificate is not this vehicle's")
	ErrSignature = errors.New("the device signature does not verify")
)

// A Signature is a device key's word that a member key is its vehicle's, for a
// range of epochs.
type Signature struct {
	Chain       []*x509.Certificate // leaf first
	Time        time.Time           // of signing, in whole seconds
	First, Last aee.Epoch
	Value       []byte
}

// Sign vouches for the key in r from epoch first to epoch last.
func Sign(key crypto.Signer, chain []*x509.Certificate, r *aee.JoinRequest, now time.Time, first, last aee.Epoch) (*Signature, error) {
	s := &Signature{Chain: chain, Time: time.Unix(now.Unix(), 0).UTC(), First: first, Last: last}
	var err error
	if s.Value, err = SignAnyForm(key, s.statement(r)); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Signature) statement(r *aee.JoinRequest) []byte {
	id, z := r.Group().ID(), r.PublicKey()
	return hashinput.Frame("enrolment", id[:], []byte(r.Vehicle().String()), z[:],
		hashinput.U64(uint64(s.Time.Unix())), hashinput.U32(s.First), hashinput.U32(s.Last))
}

// Verify checks that the chain was valid under the roots at the time of signing,
// that it is the vehicle's, and that its key signed for the key in r. It returns
// the path from the leaf to the root that vouches.
func (s *Signature) Verify(roots *x509.CertPool, r *aee.JoinRequest) ([]*x509.Certificate, error) {
	if s.Time.Unix() < 0 {
		return nil, fmt.Errorf("%w: the time is missing", ErrChain)
	}
	path, err := certpath.VerifyEnrolled(roots, s.Chain, s.Time)
	if err != nil {
		return nil, fmt.Errorf("%w: %s", ErrChain, strings.TrimPrefix(err.Error(), certpath.ErrUntrusted.Error()+": "))
	}
	_, err = s.VerifyLeaf(r)
	return path, err
}

// VerifyLeaf is [Signature.Verify] for a chain that the caller has verified. If
// the signature is in a form that the first release's judge refuses, it
// describes that extension.
func (s *Signature) VerifyLeaf(r *aee.JoinRequest) (extension string, err error) {
	leaf := s.Chain[0]
	vehicle, err := VehicleID(leaf)
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrVehicle, err)
	}
	if vehicle != r.Vehicle() {
		return "", fmt.Errorf("%w: it names %s, not %s", ErrVehicle, vehicle, r.Vehicle())
	}
	if extension, err = verifyForm(leaf, s.statement(r), s.Value); err != nil {
		return "", fmt.Errorf("%w for this vehicle, member key, time and range of epochs", ErrSignature)
	}
	return extension, nil
}

// Covers reports whether the epoch is in the signed range and starts before the
// leaf certificate expires, so that a retired key is not blamed for later ones.
func (s *Signature) Covers(g *aee.Group, epoch aee.Epoch) bool {
	return len(s.Chain) > 0 && s.First <= epoch && epoch <= s.Last && g.EpochStart(epoch).Before(s.Chain[0].NotAfter)
}

// DER returns the chain as [ParseChain] takes it.
func (s *Signature) DER() [][]byte { return keyfile.DER(s.Chain) }

// ParseChain decodes a chain, leaf first.
func ParseChain(der [][]byte) ([]*x509.Certificate, error) {
	if len(der) == 0 || len(der) > MaxChainLength {
		return nil, fmt.Errorf("the chain has %d certificates, not 1 to %d", len(der), MaxChainLength)
	}
	chain := make([]*x509.Certificate, len(der))
	for i, raw := range der {
		if len(raw) > MaxCertificateSize {
			return nil, fmt.Errorf("certificate %d of the chain has %d bytes, where the limit is %d", i+1, len(raw), MaxCertificateSize)
		}
		var err error
		if chain[i], err = x509.ParseCertificate(raw); err != nil {
			return nil, fmt.Errorf("certificate %d of the chain: %w", i+1, err)
		}
	}
	return chain, nil
}
