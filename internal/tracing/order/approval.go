package order

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/staff"
)

// MaxApprovals is the most that an order may carry.
const MaxApprovals = 16

// clockSkew is how far an approver's clock may lag the opener's.
const clockSkew = 5 * time.Minute

// An Approval is an approver's signature on an order, not yet verified.
type Approval struct {
	Chain     [][]byte  // DER certificates, leaf first
	Time      time.Time // of signing, in whole seconds
	Signature []byte
}

// An Approver is a person whose approval counts.
type Approver struct {
	Name string // DOMAIN/NAME, in lower case
	Time time.Time
	Path []*x509.Certificate // from the person's certificate to the root that vouches
}

// Approve signs the order. The approver has seen it, and checked it with [Order.Covers].
func (o *Order) Approve(key crypto.Signer, chain [][]byte, now time.Time) (Approval, error) {
	a := Approval{Chain: chain, Time: time.Unix(now.Unix(), 0).UTC()}
	var err error
	if a.Signature, err = device.SignAnyForm(key, o.statement(a.Time)); err != nil {
		return a, fmt.Errorf("signing the approval: %w", err)
	}
	return a, nil
}

func (o *Order) statement(at time.Time) []byte {
	return hashinput.Frame("approval", o.ID[:], hashinput.U64(uint64(at.Unix())))
}

// Verify returns who gave an approval, if it counts under these approver roots.
// It judges the certificate as of the signing, and knows of no revocation.
func (o *Order) Verify(a Approval, roots *x509.CertPool) (Approver, error) {
	// crypto/x509 would take nil for the system's roots, and the zero time for now.
	if roots == nil || a.Time.Unix() < 0 {
		return Approver{}, errors.New("the approver roots or the approval's time is missing")
	}
	chain, err := device.ParseChain(a.Chain)
	if err != nil {
		return Approver{}, err
	}
	name, err := approverName(chain[0])
	if err != nil {
		return Approver{}, err
	}
	path, err := certpath.Verify(roots, chain, a.Time, nil)
	switch {
	case err != nil:
		return Approver{}, fmt.Errorf("the approver roots did not vouch for %s at %s: %w", name, text.Time(a.Time), err)
	case device.VerifyAnyForm(chain[0], o.statement(a.Time), a.Signature) != nil:
		return Approver{}, fmt.Errorf("%s did not sign this order at this time", name)
	case text.UpperASCII(name) == text.UpperASCII(o.Filer):
		return Approver{}, fmt.Errorf("%s filed the case, and cannot approve it", name)
	case a.Time.After(o.Expires):
		return Approver{}, fmt.Errorf("%s signed at %s, after the case expired at %s", name, text.Time(a.Time), text.Time(o.Expires))
	case a.Time.Before(o.Filed.Add(-clockSkew)):
		return Approver{}, fmt.Errorf("%s signed at %s, before the case was filed at %s; one of the two clocks is wrong", name, text.Time(a.Time), text.Time(o.Filed))
	}
	return Approver{name, a.Time, path}, nil
}

// Count returns the approvers, if every approval counts, each is another
// person's, and they are as many as the filing needs.
func (o *Order) Count(approvals []Approval, roots *x509.CertPool) ([]Approver, error) {
	if needed := max(o.ApprovalsNeeded, 1); len(approvals) < needed || len(approvals) > MaxApprovals {
		return nil, fmt.Errorf("the order has %d signed approvals, and needs %d to %d", len(approvals), needed, MaxApprovals)
	}
	var approvers []Approver
	for i, a := range approvals {
		approver, err := o.Verify(a, roots)
		if err != nil {
			return nil, fmt.Errorf("approval %d does not count: %w", i+1, err)
		}
		if slices.ContainsFunc(approvers, func(earlier Approver) bool { return earlier.Name == approver.Name }) {
			return nil, fmt.Errorf("approval %d does not count: %s has been counted already", i+1, approver.Name)
		}
		approvers = append(approvers, approver)
	}
	return approvers, nil
}

// approverName returns the one person that a certificate names, who must be an approver.
func approverName(leaf *x509.Certificate) (string, error) {
	person, roles, err := staff.Identity(leaf)
	if err != nil {
		return "", fmt.Errorf("the certificate names no approver: %w", err)
	}
	if !slices.Contains(roles, staff.Approver) {
		return "", errors.New("the certificate has no name spiffe://DOMAIN/approver/NAME")
	}
	return person.String(), nil
}
