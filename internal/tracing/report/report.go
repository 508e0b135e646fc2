// Package report presents a judge's verdict: as JSON for programs, and as a
// printable page for a reader who is no cryptographer.
package report

import (
	"cmp"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/track"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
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

	Repeats         int     `json:"repeated_messages,omitzero"`
	Quorum          *quorum `json:"quorum,omitzero"`
	WithoutTrustees bool    `json:"without_trustees,omitzero"`

	track *track.Track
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

type quorum struct {
	ID       hexBytes `json:"id"`
	Size     int      `json:"size"`
	Split    bool     `json:"split"`
	Trustees []string `json:"trustees"` // those who took part
}

type hexBytes []byte

func (h hexBytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// Judge returns the verdict on a file, or an error if the fault is the trust directory's.
func Judge(dir *trust.Directory, file []byte) (*evidence.Verdict, error) {
	if err := evidence.PrecheckTrust(dir); err != nil {
		return nil, fmt.Errorf("nothing was judged: %w", err)
	}
	verdict := evidence.Judge(dir, file)
	if refusal, ok := errors.AsType[*evidence.Refusal](verdict.Err()); ok && errors.Is(refusal, trust.ErrIncomplete) {
		return nil, fmt.Errorf("nothing was judged: %w", refusal.Err)
	}
	return verdict, nil
}

// Maker names the manufacturer that vouched.
func (f *Facts) Maker() string { return cmp.Or(f.Manufacturer.organisation, f.Manufacturer.Subject) }

// Track returns the signed messages that have a time.
func (f *Facts) Track() *track.Track { return f.track }

// SomeUnknown returns as many of the unknown members as a page shows.
func (r *Report) SomeUnknown() []string { return r.Unknown[:min(len(r.Unknown), 10)] }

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

		Repeats:         found.Repeats,
		WithoutTrustees: found.WithoutTrustees,
	}
	for _, c := range found.Chain {
		f.Chain = append(f.Chain, newCertificate(c))
	}
	f.Manufacturer = f.Chain[len(f.Chain)-1]

	f.addMessages(found)
	if q := found.Quorum; q != nil {
		id := q.ID()
		f.Quorum = &quorum{ID: id[:], Size: len(q.Trustees()), Split: q.WasSplit()}
		for _, trustee := range found.Trustees {
			f.Quorum.Trustees = append(f.Quorum.Trustees, trustee.Name)
		}
	}
	if o := found.Opening; o != nil {
		f.Opening = &opening{o.Case, o.Warrant, o.Filer, o.Filed, o.Expires, nil, o.Opened, o.Origin, o.Index, o.Size}
		for _, a := range o.Approvals {
			f.Opening.Approvals = append(f.Opening.Approvals, approval(a))
		}
	}
	return f
}

// addMessages lists those without a time first, and the others by time.
func (f *Facts) addMessages(found *evidence.Finding) {
	// Any twelve bytes parse as a time. Only an event within its epoch means one.
	var timed []byte
	if ev, err := air.ParseEvent(found.Event); err == nil && !ev.Begin().Before(f.EpochStart) && !ev.End().After(f.EpochEnd) {
		timed, f.Event = found.Event, event{found.Event, ev.Begin().UTC(), ev.End().UTC(), ev.Place}
	}
	f.track = track.New(timed, found.EventMessages)
	for _, i := range f.track.Untimed {
		f.Messages = append(f.Messages, message{Payload: found.EventMessages[i]})
	}
	for _, p := range f.track.Points {
		f.Messages = append(f.Messages, message{p.Time.UTC(), p.Payload})
	}
}

func newCertificate(c *x509.Certificate) certificate {
	digest := sha256.Sum256(c.Raw)
	name := c.Subject.CommonName
	if len(c.Subject.Organization) > 0 {
		name = c.Subject.Organization[0]
	}
	return certificate{c.Subject.String(), digest[:], c.NotBefore.UTC(), c.NotAfter.UTC(), name}
}
