package evidence

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
)

// shares is the trace check where a quorum opened.
func (c *checker) shares() (string, error) {
	proof, quorum := c.file.QuorumProof, c.file.QuorumProof.Quorum
	if err := c.trusts(quorum); err != nil {
		return "", err
	}
	if err := c.readOrder(); err != nil {
		return "", err
	}
	if len(proof.Shares) != quorum.Threshold() {
		return "", fmt.Errorf("the quorum opens with the shares of %d trustees, and the file has %d", quorum.Threshold(), len(proof.Shares))
	}
	var shares []*aee.Share
	var names []string
	for _, encoding := range proof.Shares {
		share, err := quorum.VerifyShare(c.sender, c.order.ID, encoding)
		if err != nil {
			return "", err
		}
		shares, names = append(shares, share), append(names, share.Trustee().Name)
		c.found.Trustees = append(c.found.Trustees, share.Trustee())
	}
	opening, err := aee.Combine(shares)
	if err == nil {
		err = opening.Judge(c.request, proof.Exponent)
	}
	if err != nil {
		return "", fmt.Errorf("the trustees' shares do not tie the signature to this member key: %w", err)
	}
	c.found.Quorum = quorum
	return fmt.Sprintf("the shares of %d of %d trustees tie the signature to that key: %s",
		len(shares), len(quorum.Trustees()), strings.Join(names, ", ")), nil
}

// trusts reports why the directory cannot vouch for an opening by this quorum.
func (c *checker) trusts(quorum *aee.Quorum) error {
	switch {
	case len(c.quorums) == 0:
		return lacking("quorums.pem for this group", "the trustees' quorum")
	case len(c.dir.LogKeys()) == 0:
		return lacking("log.pub", "the key of the opener's log")
	case isEmpty(c.dir.ApproverRoots()):
		return lacking("approver-roots.pem", "the approvers' roots")
	case !slices.ContainsFunc(c.quorums, func(q *aee.Quorum) bool { return q.ID() == quorum.ID() }):
		return fmt.Errorf("quorum %.16s is not among those for this group in the trust directory's quorums.pem", quorum)
	}
	return nil
}

// readOrder takes the origin on trust, which the log check makes good.
func (c *checker) readOrder() error {
	if err := c.file.Log.checkEncoding(); err != nil {
		return err
	}
	head, err := merklelog.PeekCheckpoint([]byte(c.file.Log.Checkpoint))
	if err != nil {
		return err
	}
	c.order, err = order.Parse(head.Origin, []byte(c.file.QuorumProof.Filing))
	return err
}

// approvals checks that the order is for this signature, and that its approvers signed it.
func (c *checker) approvals() (string, error) {
	proof := c.file.QuorumProof
	if err := c.order.Covers(c.sender, proof.Salt); err != nil {
		return "", err
	}
	approvals := make([]order.Approval, len(proof.Approvals))
	for i, a := range proof.Approvals {
		approvals[i] = order.Approval(a)
	}
	approvers, err := c.order.Count(approvals, c.dir.ApproverRoots())
	if err != nil {
		return "", err
	}
	var names []string
	for _, a := range approvers {
		c.signed, names = append(c.signed, Approval{a.Name, a.Time}), append(names, a.Name)
	}
	return fmt.Sprintf("the order under warrant %s is for this signature, and is signed by %s",
		text.Quote(c.order.Warrant), strings.Join(names, ", ")), nil
}

// repeatsOrder reports where a logged opening departs from the order that was signed.
func (c *checker) repeatsOrder(caseID string, opening *merklelog.Opening) error {
	o := c.order
	if caseID != o.Case || opening.Filer != o.Filer || !opening.Filed.Equal(o.Filed) || opening.Subject != o.Subject ||
		opening.Warrant != o.Warrant || !opening.Expires.Equal(o.Expires) || opening.ApprovalsNeeded != o.ApprovalsNeeded {
		return errors.New("the entry does not repeat the case, filer, times, warrant and number of approvals of the signed order")
	}
	var logged, signed []string
	for _, a := range opening.Approvals {
		logged = append(logged, a.Approver)
	}
	for _, a := range c.signed {
		signed = append(signed, a.Approver)
	}
	slices.Sort(logged)
	slices.Sort(signed)
	if !slices.Equal(slices.Compact(logged), signed) {
		return errors.New("the entry lists other approvers than those who signed the order")
	}
	return nil
}
