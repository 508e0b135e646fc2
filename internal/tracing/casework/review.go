// Package casework is the caller's side of a case: what an approver's program
// checks before it shows or signs one, and an investigator's wait for the evidence.
package casework

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/mod/sumdb/note"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/track"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// ErrUnchecked means that a case could not be put to the test, and not that it failed.
var ErrUnchecked = errors.New("the filed messages could not be checked")

// A Review is a case whose signature and messages this program has verified. Its
// group, epoch, event and token are those of the signature. If the caller is to
// sign it, its filer, warrant, reason and times are those of the order.
type Review struct {
	Case     *aeev1.Case
	Sender   *aee.Sender
	Messages [][]byte // each once
	Repeats  int      // further copies of those
	Track    *track.Track

	order *order.Order // for an approver of a case for a quorum
}

// Examine fetches all that was filed in a case, and takes none of it on the opener's word.
func Examine(ctx context.Context, cases aeev1.CaseServiceClient, dir *trust.Directory, id string) (*Review, error) {
	if err := dir.Check(); err != nil {
		return nil, err
	}
	resp, err := cases.ReviewCase(ctx, &aeev1.ReviewCaseRequest{CaseId: id})
	if err != nil {
		if fault.Is(err, aeev1.ErrorReason_ERROR_REASON_ROLE_NOT_ALLOWED) || fault.From(err).Kind == fault.Unimplemented {
			err = fmt.Errorf("%w, since the opener does not give them out: %w", ErrUnchecked, err)
		}
		return nil, err
	}
	groupID := resp.GetSubject().GetGroupId()
	groups := dir.Groups().All()
	at := slices.IndexFunc(groups, func(g *aee.Group) bool { id := g.ID(); return bytes.Equal(id[:], groupID) })
	if at < 0 {
		return nil, fmt.Errorf("%w: group %.8x is not in your trust directory; get the present group.pem the way that you got yours", ErrUnchecked, groupID)
	}

	r := &Review{Case: resp.GetCase()}
	err = r.verify(dir, groups[at], resp.GetSubject())
	if err == nil && resp.GetFiling() != nil {
		err = r.readOrder(dir, resp.GetFiling())
	}
	if err == nil && r.Case.GetId() != id {
		err = errors.New("it is another case")
	}
	if err != nil {
		return nil, fmt.Errorf("what the opener sent for case %s does not hold: %w. Do not approve it, and tell an auditor", text.Quote(id), err)
	}
	return r, nil
}

func (r *Review) verify(dir *trust.Directory, group *aee.Group, subject *aeev1.CaseSubject) error {
	id, epoch := group.ID(), aee.Epoch(subject.GetEpoch())
	if !dir.Groups().InForce(id, epoch) {
		return fmt.Errorf("group %x had been succeeded before its epoch %d began", id[:8], epoch)
	}
	event, err := group.Event(epoch, subject.GetEvent())
	if err != nil {
		return err
	}
	if r.Sender, err = attached.VerifyGroupSignature(event, subject.GetSignature(), subject.GetMessage()); err != nil {
		return err
	}
	c, token := r.Case, r.Sender.Token()
	if !bytes.Equal(c.GetGroupId(), id[:]) || c.GetEpoch() != subject.GetEpoch() ||
		!bytes.Equal(c.GetSubject().GetEvent(), subject.GetEvent()) || !bytes.Equal(c.GetSubject().GetToken(), token[:]) {
		return errors.New("the case states another group, epoch, event or token than its signature has")
	}

	if n := len(subject.GetEventMessages()); n > evidence.MaxEventMessages || n != int(c.GetSubject().GetEventMessageCount()) {
		return fmt.Errorf("the case states %d messages, and has %d", c.GetSubject().GetEventMessageCount(), n)
	}
	var messages []evidence.EventMessage
	for _, m := range subject.GetEventMessages() {
		messages = append(messages, evidence.EventMessage{Message: m.GetMessage(), Signature: m.GetSignature()})
	}
	if err := attached.Verify(r.Sender, messages); err != nil {
		return err
	}
	for _, m := range attached.Distinct(messages) {
		r.Messages = append(r.Messages, m.Message)
	}
	r.Repeats, c.Subject.EventMessageCount = len(messages)-len(r.Messages), uint32(len(r.Messages))

	// A signer can put any date in an event's name. Only one within the epoch dates a message.
	name := subject.GetEvent()
	if _, ok := EventOf(dir.Groups(), c); !ok {
		name = nil
	}
	r.Track = track.New(name, r.Messages)
	return nil
}

// readOrder checks that the filing is about the verified signature, and says what the case does.
func (r *Review) readOrder(dir *trust.Directory, filing *aeev1.LoggedFiling) (err error) {
	name, _ := merklelog.SplitOrigin(filing.GetOrigin())
	if keys := dir.LogKeys(); len(keys) > 0 && !slices.ContainsFunc(keys, func(key note.Verifier) bool { return key.Name() == name }) {
		return fmt.Errorf("its log, %s, is not in your log.pub", text.Quote(name))
	}
	if r.order, err = order.Parse(filing.GetOrigin(), filing.GetEntry()); err != nil {
		return err
	}
	if len(filing.GetSalt()) != len(merklelog.Salt{}) {
		return errors.New("the subject's salt has the wrong length")
	}
	if err := r.order.Covers(r.Sender, merklelog.Salt(filing.GetSalt())); err != nil {
		return err
	}
	o, c := r.order, r.Case
	if o.Case != c.GetId() || o.Filer != c.GetFiler() || o.Warrant != c.GetWarrant() || o.Reason != c.GetReason() ||
		!o.Filed.Equal(c.GetFileTime().AsTime()) || !o.Expires.Equal(c.GetExpireTime().AsTime()) ||
		o.ApprovalsNeeded != int(c.GetApprovalsNeeded()) || !bytes.Equal(o.ID[:], c.GetQuorum().GetOrderId()) {
		return errors.New("the order to be signed has another case, filer, warrant, reason, term or number of approvals than the case shows")
	}
	return nil
}
