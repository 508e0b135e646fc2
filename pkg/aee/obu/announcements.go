package obu

import (
	"crypto/x509"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/radio/air"
)

// An Announcement is a roadside unit's verified word that an event is on.
type Announcement struct {
	event       Event
	time        time.Time
	payload     []byte
	certificate *x509.Certificate
}

// Event returns the event. Its place is the one in the roadside unit's
// certificate. Anyone can relay a frame, so check that the vehicle is there.
func (a *Announcement) Event() Event { return a.event }

// Time returns when the announcement was signed.
func (a *Announcement) Time() time.Time { return a.time }

// Payload returns the application's bytes, such as a map of the lanes.
func (a *Announcement) Payload() []byte { return a.payload }

// ReceiveAnnouncement accepts an announcement that is fresh, later than the last
// one from its place, and signed under a roadside certificate for that place.
// Any error is a [Refusal]. Pass the result to [Unit.JoinAnnounced].
func (r *Receiver) ReceiveAnnouncement(frame []byte) (*Announcement, error) {
	now := instantOf(r.now())
	a, err := air.ParseAnnouncement(slices.Clone(frame)) // the certificate and the payload outlive the call
	if err != nil {
		return nil, refusalOf(err)
	}
	// The place alone is the key, so that when a controller changes its
	// event, a replay cannot call vehicles back to the old one.
	who := senderKey{event: air.Event{Place: a.Event.Place}}
	scope, at, err := r.screenCall(who, a.Event, a.Message, now)
	if err != nil {
		return nil, err
	}
	chain, err := device.ParseChain(a.Chain)
	if err != nil {
		return nil, ErrMalformed
	}
	place, err := verifyRoadside(chain, r.trust.Directory().RoadsideRoots(), now.time())
	if err != nil || place != a.Event.Place {
		return nil, ErrUntrusted
	}
	if device.VerifyBytes(chain[0], a.Signed(scope), a.Signature) != nil {
		return nil, ErrBadSignature
	}
	if err := r.acceptCall(who, at); err != nil {
		return nil, err
	}
	return &Announcement{Event{a.Event}, at.time(), a.Message.Payload(), chain[0]}, nil
}

// verifyRoadside returns the place that a trusted chain is for.
func verifyRoadside(chain []*x509.Certificate, roots *x509.CertPool, now time.Time) (string, error) {
	options := x509.VerifyOptions{
		Roots: roots, Intermediates: x509.NewCertPool(), CurrentTime: now,
		KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	}
	for _, c := range chain[1:] {
		options.Intermediates.AddCert(c)
	}
	if _, err := chain[0].Verify(options); err != nil {
		return "", err
	}
	for _, uri := range chain[0].URIs {
		if place, ok := strings.CutPrefix(uri.EscapedPath(), "/roadside/"); ok && uri.Scheme == "spiffe" && place != "" {
			return url.PathUnescape(place)
		}
	}
	return "", errNoRoadsideName
}
