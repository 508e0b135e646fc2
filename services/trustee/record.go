package trustee

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/input/strictjson"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	recordFormat  = "aee-trustee-journal/1"
	maxRecordSize = 1 << 20 // above the largest log entry, however it is escaped
)

// An Event is the kind of a [Record].
type Event string

// The events. The last four are the operator's acts.
const (
	Created  Event = "created"  // the first record; Detail is the trustee's name
	Repaired Event = "repaired" // a crash had left half a record
	Served   Event = "served"   // a share may have been given
	Refused  Event = "refused"
	Waiting  Event = "waiting" // an order passed checks 1 to 4, and needs the operator
	Closed   Event = "closed"  // the case of a waiting order ended
	Halted   Event = "halted"
	Lost     Event = "lost" // a restart of the log lost a served order

	Agreed   Event = "agreed"
	Declined Event = "declined"
	Accepted Event = "accepted" // a restart
	Resumed  Event = "resumed"
)

var (
	orderEvents = []Event{Served, Refused, Waiting, Closed, Lost, Agreed, Declined}
	otherEvents = []Event{Created, Repaired, Halted, Accepted, Resumed}
)

// A Cause says why an order was refused or waits, or why a trustee halted.
type Cause string

// The causes: the check that refused, what an order waits on, and what is wrong with the log.
const (
	CauseCase      Cause = "case"
	CauseApprovals Cause = "approvals"
	CauseSubject   Cause = "subject"

	CauseLimit        Cause = "limit"
	CauseConfirmation Cause = "confirmation"

	CauseFork    Cause = "fork" // or any other false history
	CauseFinding Cause = "finding"
	CauseRestart Cause = "restart"
)

// A Record is one line of the journal. None holds a signature, a salt or a share.
type Record struct {
	Format string    `json:"format"`
	Time   time.Time `json:"time"`
	Event  Event     `json:"event"`
	Order  *Order    `json:"order,omitzero"`
	Cause  Cause     `json:"cause,omitzero"`
	Detail string    `json:"detail,omitzero"`
	// Checkpoint is the signed head that halted the trustee, or that it accepted.
	Checkpoint string `json:"checkpoint,omitzero"`
	// Operator is the account that ran the command.
	Operator string `json:"operator,omitzero"`
}

// An OrderID is an [aee.OrderID] that is written in hex.
type OrderID aee.OrderID

// String returns the ID in hex.
func (id OrderID) String() string { return aee.OrderID(id).String() }

// MarshalText returns the ID in hex.
func (id OrderID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads an ID in hex.
func (id *OrderID) UnmarshalText(digits []byte) error {
	return (*merklelog.Digest)(id).UnmarshalText(digits)
}

// An Order is what the log says of a case. Of a refused one, the journal has only
// the ID and the case that the opener claimed.
type Order struct {
	ID        OrderID   `json:"id"`
	Case      string    `json:"case"`
	Filer     string    `json:"filer,omitzero"`
	Warrant   string    `json:"warrant,omitzero"`
	Reason    string    `json:"reason,omitzero"`
	Expires   time.Time `json:"expires,omitzero"`
	Approvers []string  `json:"approvers,omitzero"`
	Quorum    string    `json:"quorum,omitzero"`
	// Origin, Entries and Root are the log up to the case's last approval.
	Origin  string           `json:"origin,omitzero"`
	Entries int64            `json:"entries,omitzero"`
	Root    merklelog.Digest `json:"root,omitzero"`
}

func (o *Order) approvedIn() merklelog.Checkpoint {
	return merklelog.Checkpoint{Origin: o.Origin, Tree: tlog.Tree{N: o.Entries, Hash: tlog.Hash(o.Root)}}
}

// line encodes a record. It stays for good, so none is written that cannot be read.
func (r Record) line() ([]byte, error) {
	data, err := json.Marshal(r)
	if err == nil {
		_, err = parseRecord(data)
	}
	return append(data, '\n'), err
}

func parseRecord(line []byte) (*Record, error) {
	if len(line) >= maxRecordSize {
		return nil, fmt.Errorf("a record is limited to %d bytes", maxRecordSize)
	}
	r, unknown, err := strictjson.Decode[Record](line)
	if err != nil {
		return nil, err
	}
	events := otherEvents
	if r.Order != nil {
		events = orderEvents
	}
	if r.Format != recordFormat || len(unknown) > 0 || !slices.Contains(events, r.Event) {
		return nil, fmt.Errorf("this version cannot read the event %s of format %s", text.Quote(string(r.Event)), text.Quote(r.Format))
	}
	if r.Event == Halted || r.Event == Accepted {
		if _, err := merklelog.PeekCheckpoint([]byte(r.Checkpoint)); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// head is the checkpoint of a halt or an acceptance, which parseRecord has checked.
func (r *Record) head() merklelog.Checkpoint {
	head, _ := merklelog.PeekCheckpoint([]byte(r.Checkpoint))
	return head
}
