// Package report presents a judge's verdict: as JSON for programs, and as a
// printable page for a reader who is no cryptographer.
package report

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// A Report is a verdict in plain values. Its JSON form is that of
// "aee judge --json".
type Report struct {
	Holds       bool           `json:"holds"`
	FailedCheck evidence.Check `json:"failed_check,omitzero"`
	FileSHA256  hexBytes       `json:"file_sha256,omitzero"`
	Checks      []check        `json:"checks"`
	Unknown     []string       `json:"unknown_members,omitzero"`
	*Facts
}

// Facts are present only when the evidence holds.
type Facts struct {
	Vehicle      aee.VehicleID `json:"vehicle"`
	Manufacturer certificate   `json:"manufacturer"`
	Chain        []certificate `json:"chain"`
	Enrolled     time.Time     `json:"enrolled"`
	Group        hexBytes      `json:"group"`
	Epoch        aee.Epoch     `json:"epoch"`
	EpochStart   time.Time     `json:"epoch_start"`
	EpochEnd     time.Time     `json:"epoch_end"`
	Event        event         `json:"event"`
	Token        hexBytes      `json:"token"`
	Message      hexBytes      `json:"message"`
	Messages     []message     `json:"event_messages"`
	Opening      *opening      `json:"opening,omitzero"`
}

type check struct {
	Check  evidence.Check  `json:"check"`
	Status evidence.Status `json:"status"`
	Detail string          `json:"detail,omitzero"`
}

type certificate struct {
	Subject   string    `json:"subject"`
	SHA256    hexBytes  `json:"sha256"`
	NotBefore time.Time `json:"not_before"`
	NotAfter  time.Time `json:"not_after"`

	organisation string
}

// The scheme takes any event name. Only one in the SDK's form has times.
type event struct {
	Name  hexBytes  `json:"name"`
	Start time.Time `json:"start,omitzero"`
	End   time.Time `json:"end,omitzero"`
	Place string    `json:"place,omitzero"`
}

// A message without a time has all its bytes as the payload.
type message struct {
	Time    time.Time `json:"time,omitzero"`
	Payload hexBytes  `json:"payload"`
}

type opening struct {
	Case      string     `json:"case"`
	Warrant   string     `json:"warrant"`
	Filer     string     `json:"filer"`
	Filed     time.Time  `json:"filed"`
	Expires   time.Time  `json:"expires"`
	Approvals []approval `json:"approvals"`
	Opened    time.Time  `json:"opened"`
	Origin    string     `json:"log_origin"`
	Index     int64      `json:"log_index"`
	Size      int64      `json:"log_size"`
}

type approval struct {
	Approver string    `json:"approver"`
	Time     time.Time `json:"time"`
}

type hexBytes []byte

func (h hexBytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// New returns the report of a verdict.
func New(v *evidence.Verdict) *Report {
	r := &Report{Holds: v.Err() == nil, Unknown: v.Unknown}
	if v.Digest != [sha256.Size]byte{} {
		r.FileSHA256 = v.Digest[:]
	}
	for _, c := range v.Checks {
		r.Checks = append(r.Checks, check(c))
	}
	if refusal, ok := errors.AsType[*evidence.Refusal](v.Err()); ok {
		r.FailedCheck = refusal.Check
	} else {
		r.Facts = newFacts(v.Finding)
	}
	return r
}

func newFacts(found *evidence.Finding) *Facts {
	id := found.Group.ID()
	f := &Facts{
		Vehicle:    found.Vehicle,
		Enrolled:   found.Enrolled,
		Group:      id[:],
		Epoch:      found.Epoch,
		EpochStart: found.Group.EpochStart(found.Epoch).UTC(),
		EpochEnd:   found.Group.EpochEnd(found.Epoch).UTC(),
		Event:      event{Name: found.Event},
		Token:      found.Token[:],
		Message:    found.Message,
		Messages:   []message{},
	}
	for _, c := range found.Chain {
		f.Chain = append(f.Chain, newCertificate(c))
	}
	f.Manufacturer = f.Chain[len(f.Chain)-1]

	// Any twelve bytes parse as a time. Only an event within its epoch means one.
	ev, err := air.ParseEvent(found.Event)
	timed := err == nil && !ev.Begin().Before(f.EpochStart) && !ev.End().After(f.EpochEnd)
	if timed {
		f.Event = event{found.Event, ev.Begin().UTC(), ev.End().UTC(), ev.Place}
	}
	for _, signed := range found.EventMessages {
		m := message{Payload: signed}
		if millis, payload, err := air.ParseMessage(signed); timed && err == nil && ev.At(millis).Before(ev.End()) {
			m = message{ev.At(millis).UTC(), payload}
		}
		f.Messages = append(f.Messages, m)
	}
	slices.SortStableFunc(f.Messages, func(a, b message) int { return a.Time.Compare(b.Time) })

	if o := found.Opening; o != nil {
		f.Opening = &opening{o.Case, o.Warrant, o.Filer, o.Filed, o.Expires, nil, o.Opened, o.Origin, o.Index, o.Size}
		for _, a := range o.Approvals {
			f.Opening.Approvals = append(f.Opening.Approvals, approval(a))
		}
	}
	return f
}

func newCertificate(c *x509.Certificate) certificate {
	digest := sha256.Sum256(c.Raw)
	name := c.Subject.CommonName
	if len(c.Subject.Organization) > 0 {
		name = c.Subject.Organization[0]
	}
	return certificate{c.Subject.String(), digest[:], c.NotBefore.UTC(), c.NotAfter.UTC(), name}
}
