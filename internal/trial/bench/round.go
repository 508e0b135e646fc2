package bench

import (
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A round times every operation once for each vehicle, on fresh messages. Each
// signature that is made is then verified, which checks both results.
type round struct {
	*fleet
	record func(Operation, sample)
	err    error
}

// A sample is one operation's time, beside ECDSA's just before and after it.
type sample struct{ took, ecdsa time.Duration }

func (r *round) run() error {
	for range 5 { // these are quick, and so need more samples
		r.eventSignatures(EventVerify, func(v *vehicle) *aee.Sender { return v.known })
		r.eventBatch()
		r.eventSignatures(EventVerifyCold, func(v *vehicle) *aee.Sender { return v.cold })
	}
	r.groupSignatures()
	r.trace(r.groupSignatures())
	r.issue()
	r.day()
	return r.err
}

// time records the cost of each of the count operations that work does.
func (r *round) time(op Operation, count int, work func() error) {
	if r.err != nil {
		return
	}
	before := r.yardstick()
	start := stopwatch()
	err := work()
	took := (stopwatch() - start) / time.Duration(count)
	r.record(op, sample{took, (before + r.yardstick()) / 2})
	if err != nil {
		r.err = fmt.Errorf("%s gave a wrong result: %w", op, err)
	}
}

func (r *round) timeEach(op Operation, work func(i int, v *vehicle) error) {
	r.time(op, len(r.vehicles), func() error {
		for i, v := range r.vehicles {
			if err := work(i, v); err != nil {
				return err
			}
		}
		return nil
	})
}

// yardstick returns the time of one ECDSA P-256 verification.
func (r *round) yardstick() time.Duration {
	messages := r.freshMessages()
	digests, signatures := make([][sha256.Size]byte, len(messages)), make([][]byte, len(messages))
	for i, v := range r.vehicles {
		var err error
		digests[i] = sha256.Sum256(messages[i])
		signatures[i], err = ecdsa.SignASN1(rand.Reader, v.ecdsa, digests[i][:])
		r.err = errors.Join(r.err, err)
	}
	start := stopwatch()
	for i, v := range r.vehicles {
		if !ecdsa.VerifyASN1(&v.ecdsa.PublicKey, digests[i][:], signatures[i]) {
			r.err = errors.New("an ECDSA signature did not verify")
		}
	}
	return (stopwatch() - start) / time.Duration(len(r.vehicles))
}

func (r *round) freshMessages() [][]byte {
	messages := make([][]byte, len(r.vehicles))
	for i := range messages {
		messages[i] = make([]byte, MessageSize)
		rand.Read(messages[i])
	}
	return messages
}

func (r *round) signEvents() (messages, signatures [][]byte) {
	messages, signatures = r.freshMessages(), make([][]byte, len(r.vehicles))
	r.timeEach(EventSign, func(i int, v *vehicle) error {
		sig, err := v.signer.EventSign(messages[i])
		signatures[i] = sig.Bytes()
		return err
	})
	return messages, signatures
}

func (r *round) eventSignatures(op Operation, sender func(*vehicle) *aee.Sender) {
	messages, signatures := r.signEvents()
	r.timeEach(op, func(i int, v *vehicle) error {
		sig, err := aee.ParseEventSignature(signatures[i])
		if err != nil {
			return err
		}
		return sender(v).Verify(sig, messages[i])
	})
}

func (r *round) eventBatch() {
	messages, signatures := r.signEvents()
	r.time(EventVerifyBatch, len(messages), func() error {
		batch := make([]aee.SignedMessage, len(messages))
		for i, v := range r.vehicles {
			sig, err := aee.ParseEventSignature(signatures[i])
			if err != nil {
				return err
			}
			batch[i] = aee.SignedMessage{Sender: v.known, Signature: sig, Message: messages[i]}
		}
		return errors.Join(aee.VerifyBatch(batch)...)
	})
}

func (r *round) groupSignatures() (messages, signatures [][]byte) {
	messages, signatures = r.freshMessages(), make([][]byte, len(r.vehicles))
	r.timeEach(GroupSign, func(i int, v *vehicle) error {
		sig, err := v.signer.GroupSign(messages[i])
		if err == nil {
			signatures[i] = sig.Bytes()
		}
		return err
	})
	r.timeEach(GroupVerify, func(i int, _ *vehicle) error {
		sig, err := aee.ParseGroupSignature(signatures[i])
		if err == nil {
			_, err = r.event.Verify(sig, messages[i])
		}
		return err
	})
	r.time(GroupVerifyBatch, len(messages), func() error {
		batch := make([]aee.GroupSignedMessage, len(messages))
		for i := range batch {
			batch[i] = aee.GroupSignedMessage{Event: r.event, Signature: signatures[i], Message: messages[i]}
		}
		_, verdicts := aee.VerifyGroupBatch(batch)
		return errors.Join(verdicts...)
	})
	return messages, signatures
}

func (r *round) trace(messages, signatures [][]byte) {
	senders, proofs := make([]*aee.Sender, len(messages)), make([][]byte, len(messages))
	for i := 0; i < len(senders) && r.err == nil; i++ { // as the opener does when a case is filed
		senders[i], r.err = attached.VerifyGroupSignature(r.inCourt, signatures[i], messages[i])
	}
	r.timeEach(Open, func(i int, v *vehicle) error {
		if A, err := r.opener.Open(senders[i]); err != nil || A != v.credential.Locator() {
			return errors.Join(errors.New("the signer was not found"), err)
		}
		proof, err := r.opener.Prove(senders[i], v.request, v.credential.Exponent())
		if err == nil {
			proofs[i] = proof.Bytes()
		}
		return err
	})
	r.timeEach(Judge, func(i int, v *vehicle) error {
		sender, senderErr := attached.VerifyGroupSignature(r.inCourt, signatures[i], messages[i])
		request, requestErr := aee.ParseJoinRequest(r.group, v.request.Vehicle(), v.request.Bytes())
		proof, proofErr := aee.ParseTracingProof(proofs[i])
		return errors.Join(senderErr, requestErr, proofErr, aee.Judge(sender, request, proof))
	})
}

func (r *round) issue() {
	r.timeEach(Issue, func(_ int, v *vehicle) error {
		request, err := aee.ParseJoinRequest(r.group, v.request.Vehicle(), v.request.Bytes())
		if err != nil {
			return err
		}
		credential, err := r.issuer.Issue(request, 0)
		if err == nil && credential.Locator() != v.credential.Locator() {
			err = errors.New("the credential changed")
		}
		return err
	})
}

// day times a parked vehicle that starts from its stored key and has no tables.
func (r *round) day() {
	const slots = 24 * 6
	v := r.vehicles[0]
	events, hellos := make([]*aee.Event, slots), make([]*aee.GroupSignature, slots)
	r.time(PrecomputeDay, 1, func() error {
		group, groupErr := aee.ParseGroup(r.group.Bytes())
		member, err := v.key.Accept(group, 0, v.credential)
		for i := 0; i < slots && err == nil; i++ {
			event, eventErr := group.Event(0, []byte{byte(i)})
			signer, signerErr := member.Signer(event)
			events[i] = event
			hellos[i], err = signer.GroupSign(nil)
			err = errors.Join(eventErr, signerErr, err)
		}
		return errors.Join(groupErr, err)
	})
	for i := 0; i < slots && r.err == nil; i++ {
		_, r.err = events[i].Verify(hellos[i], nil)
	}
}
