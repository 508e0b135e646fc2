// Package merklelog defines the formats of the opener's Merkle log: its
// entries, its signed checkpoints and its key. The tree is that of RFC 9162,
// as [golang.org/x/mod/sumdb/tlog] builds it. Storage belongs to the opener.
package merklelog

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/input/strictjson"
	"github.com/aee-v2x/aee/internal/input/text"
)

const entryFormat = "aee-log-entry/1"

// MaxEntrySize bounds an encoded entry.
const MaxEntrySize = 64 << 10

// An Entry is one leaf of the log. None names a vehicle.
type Entry struct {
	Time  time.Time
	Case  string // empty for a Restart
	Actor string // the person who acted
	Body  Body
}

// A Body says what happened. It is a pointer to one of [Filing], [Decision],
// [Withdrawal], [Opening], [Failure], [Release] and [Restart].
type Body interface {
	Kind() Kind
}

// A Kind names a type of [Body].
type Kind string

// The kinds of entry.
const (
	KindFiling     Kind = "filing"
	KindDecision   Kind = "decision"
	KindWithdrawal Kind = "withdrawal"
	KindOpening    Kind = "opening"
	KindFailure    Kind = "failure"
	KindRelease    Kind = "release"
	KindRestart    Kind = "restart"
)

// A Filing is an investigator's request to open one signature.
type Filing struct {
	Subject         Digest    `json:"subject"`
	Warrant         string    `json:"warrant"`
	Reason          string    `json:"reason"`
	Expires         time.Time `json:"expires"`
	ApprovalsNeeded int       `json:"approvals_needed"`
}

// A Decision is one approver's answer.
type Decision struct {
	Approved bool   `json:"approved"`
	Comment  string `json:"comment"`
}

// A Withdrawal ends a case at its filer's wish.
type Withdrawal struct {
	Reason string `json:"reason"`
}

// An Opening records that a signature was traced. It repeats the case's
// authority, since evidence carries this entry alone.
type Opening struct {
	Subject         Digest     `json:"subject"`
	Vehicle         Commitment `json:"vehicle_commitment"`
	Warrant         string     `json:"warrant"`
	Filer           string     `json:"filer"`
	Filed           time.Time  `json:"filed"`
	Expires         time.Time  `json:"expires"`
	ApprovalsNeeded int        `json:"approvals_needed"`
	Approvals       []Approval `json:"approvals,omitzero"`
}

// An Approval is one person's consent to an [Opening].
type Approval struct {
	Approver string    `json:"approver"`
	Time     time.Time `json:"time"`
}

// A Failure records a signature that was decrypted but gave no name.
type Failure struct {
	Cause string `json:"cause"`
}

// A Release records that the evidence was handed over.
type Release struct {
	Opening int64 `json:"opening"` // the index of the Opening entry
}

// A Restart is the first entry of a log that replaces a rolled-back one.
type Restart struct {
	Previous string `json:"previous"` // the old log's last known signed checkpoint
	Survived string `json:"survived"` // a signed checkpoint of what is left of it
	Reason   string `json:"reason"`
}

// Kind returns [KindFiling].
func (*Filing) Kind() Kind { return KindFiling }

// Kind returns [KindDecision].
func (*Decision) Kind() Kind { return KindDecision }

// Kind returns [KindWithdrawal].
func (*Withdrawal) Kind() Kind { return KindWithdrawal }

// Kind returns [KindOpening].
func (*Opening) Kind() Kind { return KindOpening }

// Kind returns [KindFailure].
func (*Failure) Kind() Kind { return KindFailure }

// Kind returns [KindRelease].
func (*Release) Kind() Kind { return KindRelease }

// Kind returns [KindRestart].
func (*Restart) Kind() Kind { return KindRestart }

// Authorised reports why the opening broke the two-person rule or its
// warrant's term, if it happened at the given time.
func (o *Opening) Authorised(at time.Time) error {
	approvers := map[string]bool{}
	for _, a := range o.Approvals {
		if person := text.UpperASCII(a.Approver); person != text.UpperASCII(o.Filer) {
			approvers[person] = true
		}
	}
	switch needed := max(o.ApprovalsNeeded, 1); {
	case o.Warrant == "":
		return errors.New("the opening cites no warrant")
	case len(approvers) < needed:
		return fmt.Errorf("the opening needed the approval of %d besides its filer, and had %d", needed, len(approvers))
	case at.After(o.Expires):
		return errors.New("the opening came after the case had expired")
	}
	return nil
}

type wireEntry[B any] struct {
	Format string    `json:"format"`
	Kind   Kind      `json:"kind"`
	Time   time.Time `json:"time"`
	Case   string    `json:"case"`
	Actor  string    `json:"actor"`
	Body   B         `json:"body"`
}

// Marshal returns the leaf's bytes, one line of JSON. Store and hash exactly
// these: an entry is never encoded a second time.
func (e *Entry) Marshal() ([]byte, error) {
	if e.Body == nil {
		return nil, errors.New("log entry: no body")
	}
	data, err := json.Marshal(wireEntry[Body]{entryFormat, e.Body.Kind(), e.Time.UTC(), e.Case, e.Actor, e.Body})
	if err != nil {
		return nil, fmt.Errorf("log entry: %w", err)
	}
	// A leaf stays for good, so none is written that cannot be read.
	if _, err := ParseEntry(data); err != nil {
		return nil, err
	}
	return data, nil
}

// ParseEntry reads a leaf.
func ParseEntry(data []byte) (*Entry, error) {
	if len(data) > MaxEntrySize {
		return nil, fmt.Errorf("log entry: larger than %d bytes", MaxEntrySize)
	}
	head, _, err := strictjson.Decode[struct {
		Format string `json:"format"`
		Kind   Kind   `json:"kind"`
	}](data)
	if err != nil {
		return nil, fmt.Errorf("log entry: %w", err)
	}
	parse, ok := parsers[head.Kind]
	if !ok || head.Format != entryFormat {
		return nil, fmt.Errorf("log entry: kind %s of format %s is unknown to this version",
			text.Quote(string(head.Kind)), text.Quote(head.Format))
	}
	return parse(data)
}

var parsers = map[Kind]func([]byte) (*Entry, error){
	KindFiling:     parseAs[*Filing],
	KindDecision:   parseAs[*Decision],
	KindWithdrawal: parseAs[*Withdrawal],
	KindOpening:    parseAs[*Opening],
	KindFailure:    parseAs[*Failure],
	KindRelease:    parseAs[*Release],
	KindRestart:    parseAs[*Restart],
}

func parseAs[B Body](data []byte) (*Entry, error) {
	w, unknown, err := strictjson.Decode[wireEntry[B]](data)
	if err != nil {
		return nil, fmt.Errorf("log entry: %w", err)
	}
	if len(unknown) > 0 {
		return nil, fmt.Errorf("log entry: unknown member %s", text.Quote(unknown[0]))
	}
	return &Entry{Time: w.Time, Case: w.Case, Actor: w.Actor, Body: w.Body}, nil
}
