// Package order ties a quorum's opening to its case. An order is the case's
// filing entry in one log, and approvers sign it, so that trustees and judges
// need not take the opener's word that the case was approved.
package order

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
)

// An Order is a filing entry that cites a warrant.
type Order struct {
	ID    aee.OrderID
	Case  string
	Filer string
	Filed time.Time
	merklelog.Filing
}

// ID names a filing entry, byte for byte as logged, in the log of this origin.
func ID(origin string, filing []byte) aee.OrderID {
	return sha256.Sum256(hashinput.Frame("order", []byte(origin), filing))
}

// Parse reads a filing entry of the log with this origin.
func Parse(origin string, filing []byte) (*Order, error) {
	entry, err := merklelog.ParseEntry(filing)
	if err != nil {
		return nil, fmt.Errorf("the order's filing: %w", err)
	}
	body, ok := entry.Body.(*merklelog.Filing)
	switch {
	case !ok:
		return nil, fmt.Errorf("the order's entry records a %s, not a filing", entry.Body.Kind())
	case body.Warrant == "":
		return nil, errors.New("the order's filing cites no warrant")
	}
	return &Order{ID(origin, filing), entry.Case, entry.Actor, entry.Time, *body}, nil
}

// Covers reports why the salt does not open the filing's subject to the sender's signature.
func (o *Order) Covers(sender *aee.Sender, salt merklelog.Salt) error {
	event := sender.Event()
	if o.Subject != merklelog.Subject(salt, event.Group().ID(), event.Epoch(), event.Name(), sender.Message(), sender.Signature().Bytes()) {
		return errors.New("the order was filed on another signature")
	}
	return nil
}
