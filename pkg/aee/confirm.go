package aee

import (
	"fmt"

	"github.com/aee-v2x/aee/internal/curve/reference"
)

// confirm comes before anything that opens or judges a sender. If this project's
// assembly decoded or verified the signature, gnark-crypto does so again, once. A
// fault in the assembly then can neither name a vehicle nor bring a point from
// outside the group to a secret key.
func (s *Sender) confirm() error {
	_, err := s.confirmed()
	return err
}

// ciphertext returns the encryption of A that a confirmed sender's signature carries.
func (s *Sender) ciphertext() (D, B point) {
	sig, _ := s.confirmed()
	return sig.D, sig.B
}

// verifyOnReference makes the event anew, since the assembly may have built its table.
func (s *Sender) verifyOnReference() (*groupSignatureFields, error) {
	event, err := s.event.group.Event(s.event.epoch, s.event.name)
	if err != nil {
		return nil, err
	}
	reference.Use(event)
	senders, verdicts := VerifyGroupBatch([]GroupSignedMessage{{event, s.signature.encoding, s.message}})
	if verdicts[0] != nil {
		return nil, fmt.Errorf("%w; the assembly accepted it, so set AEE_NO_ASSEMBLY=1 and report this fault", verdicts[0])
	}
	return senders[0].confirmed()
}
