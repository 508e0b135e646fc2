package aee

import (
	"slices"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// An EventSignature shows that the holder of a token signed a message. It means
// something only under a [Sender].
type EventSignature struct {
	c   challenge
	s   vartime.Scalar
	set bool
}

var errEventSignature = invalid("event signature for this sender and message")

// ParseEventSignature decodes the result of [EventSignature.Bytes].
func ParseEventSignature(b []byte) (EventSignature, error) {
	d := newDecoder("event signature", b, EventSignatureSize)
	sig := EventSignature{d.challenge(), d.scalar(), true}
	if d.err != nil {
		return EventSignature{}, d.err
	}
	return sig, nil
}

// Bytes returns the encoding.
func (sig EventSignature) Bytes() []byte {
	s := sig.s.Bytes()
	return slices.Concat(sig.c[:], s[:])
}

// EventSign signs a message of up to [MaxMessageSize] bytes under the signer's token.
func (s *Signer) EventSign(message []byte) (EventSignature, error) {
	if s.isZero() {
		return EventSignature{}, errZero
	}
	if err := checkMessage(message); err != nil {
		return EventSignature{}, err
	}
	e, y := s.event, s.member.y
	k := y.nonce("event-signature", e.scope(message)...)
	c := e.eventChallenge(s.token, e.signingTable().Exp(k), message)
	response := k.Add(c.forProver().Mul(y())).Bytes()
	return ParseEventSignature(slices.Concat(c[:], response[:]))
}

// Verify checks that this sender signed the message in its event. It is fastest
// after [Event.Precompute] and [Sender.Precompute].
func (s *Sender) Verify(sig EventSignature, message []byte) error {
	m := SignedMessage{s, sig, message}
	if err := m.check(); err != nil {
		return err
	}
	return m.verdict(s.event.path().Product(m.commitment()))
}

// A SignedMessage is one item of [VerifyBatch].
type SignedMessage struct {
	Sender    *Sender
	Signature EventSignature
	Message   []byte
}

// batchSize keeps the points of a batch within the processor's cache.
const batchSize = 48

// VerifyBatch returns what [Sender.Verify] would for each message, in less time.
// The messages may be of any senders and events, and each has its own verdict.
func VerifyBatch(messages []SignedMessage) []error {
	verdicts, R := make([]error, len(messages)), make([]vartime.G1, min(batchSize, len(messages)))
	for start := 0; start < len(messages); start += batchSize {
		end := min(start+batchSize, len(messages))
		verifyBatch(messages[start:end], verdicts[start:end], R)
	}
	return verdicts
}

func verifyBatch(messages []SignedMessage, verdicts []error, R []vartime.G1) {
	path := vartime.Fastest()
	for i := range messages {
		if verdicts[i] = messages[i].check(); verdicts[i] == nil && messages[i].Sender.event.path() == vartime.Reference {
			path = vartime.Reference
		}
	}
	batch := path.NewBatch()
	for i := range messages {
		if verdicts[i] == nil {
			Hs, Tc := messages[i].commitment()
			batch.Set(&R[i], Hs, Tc)
		}
	}
	batch.Run()
	for i := range messages {
		if verdicts[i] == nil {
			verdicts[i] = messages[i].verdict(R[i])
		}
	}
}

func (m *SignedMessage) check() error {
	if m.Sender.isZero() || !m.Signature.set {
		return errZero
	}
	return checkMessage(m.Message)
}

// commitment returns the factors of R = H^s · T^−c.
func (m *SignedMessage) commitment() (_, _ vartime.Power) {
	H, T, sig := m.Sender.event.base, m.Sender.base, &m.Signature
	return H.Exp(sig.s), T.Exp(sig.c.forVerifier()).Inv()
}

func (m *SignedMessage) verdict(R vartime.G1) error {
	if m.Signature.c != m.Sender.event.eventChallenge(m.Sender.token, R.Bytes(), m.Message) {
		return errEventSignature
	}
	return nil
}

// eventChallenge spells out [Event.scope], which would allocate.
func (e *Event) eventChallenge(T Token, R [pointSize]byte, message []byte) challenge {
	return newChallenge("event-signature", e.group.id[:], hashinput.U32(e.epoch), e.name, T[:], R[:], message)
}
