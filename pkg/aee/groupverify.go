package aee

import (
	"slices"
	"sync"

	"github.com/aee-v2x/aee/internal/curve/vartime"
)

var errGroupSignature = invalid("group signature for this group, epoch, event and message")

// Verify checks that a member signed the message in this event, and returns that
// member as a [Sender].
func (e *Event) Verify(signature *GroupSignature, message []byte) (*Sender, error) {
	if signature == nil || signature.fields == nil {
		return nil, errZero
	}
	c := &claim{event: e, signature: signature, message: message}
	if err := c.check(); err != nil {
		return nil, err
	}
	verifyClaims(e.path(), c)
	return c.sender, c.verdict
}

// A GroupSignedMessage is one item of [VerifyGroupBatch]. Its signature is still
// encoded, since decoding is a good part of the work that a batch shares.
type GroupSignedMessage struct {
	Event     *Event
	Signature []byte
	Message   []byte
}

// groupBatchSize fills the lanes, and keeps the work within the processor's cache.
const groupBatchSize = 16

// VerifyGroupBatch returns what [ParseGroupSignature] and then [Event.Verify]
// would for each message: a sender or an error. The messages may be of any events
// and groups, and each has its own verdict. With AVX-512 IFMA, eight take about
// as long as two on their own.
func VerifyGroupBatch(messages []GroupSignedMessage) ([]*Sender, []error) {
	// Only signatures of one group can share their pairings.
	type kind struct {
		group GroupID
		path  vartime.Path
	}
	claims, byKind := make([]claim, len(messages)), map[kind][]*claim{}
	for i, m := range messages {
		claims[i] = claim{event: m.Event, signature: &GroupSignature{encoding: slices.Clone(m.Signature)}, message: m.Message}
		var k kind
		if !m.Event.isZero() {
			k = kind{m.Event.group.id, m.Event.path()}
		}
		byKind[k] = append(byKind[k], &claims[i])
	}
	for k, alike := range byKind {
		for batch := range slices.Chunk(alike, groupBatchSize) {
			verifyClaims(k.path, decodeClaims(k.path, batch)...)
		}
	}
	senders, verdicts := make([]*Sender, len(claims)), make([]error, len(claims))
	for i, c := range claims {
		senders[i], verdicts[i] = c.sender, c.verdict
	}
	return senders, verdicts
}

// A claim is that a member signed a message in an event. It ends with a sender or a verdict.
type claim struct {
	event     *Event
	signature *GroupSignature
	message   []byte

	sig     *groupSignatureFields
	sender  *Sender
	verdict error
}

// decodeClaims decodes the signatures, and returns the claims that are fit to verify.
func decodeClaims(path vartime.Path, claims []*claim) (fit []*claim) {
	encodings := make([][]byte, len(claims))
	for i, c := range claims {
		encodings[i] = c.signature.encoding
	}
	fields, errs := decodeGroupSignatures(path, encodings...)
	for i, c := range claims {
		if c.verdict = errs[i]; c.verdict != nil {
			continue
		}
		sig := fields[i]
		c.signature.fields = func() (*groupSignatureFields, error) { return sig, nil }
		if c.verdict = c.check(); c.verdict == nil {
			fit = append(fit, c)
		}
	}
	return fit
}

func (c *claim) check() (err error) {
	if c.event.isZero() {
		return errZero
	}
	if err = checkMessage(c.message); err == nil {
		c.sig, err = c.signature.fields()
	}
	return err
}

// verifyClaims decides claims of one group.
func verifyClaims(path vartime.Path, claims ...*claim) {
	if len(claims) == 0 {
		return
	}
	g := claims[0].event.group
	u, h := verifyingU(), g.verifyingH()

	R, paired := make([][3]vartime.G1, len(claims)), make([][2]vartime.G1, len(claims))
	batch := path.NewBatch()
	for i, claim := range claims {
		sig, H, g1 := claim.sig, claim.event.base, claim.event.g1
		D, B, T, c := sig.D, sig.B, sig.T, sig.c.forVerifier()
		R1, R2, R3, withG2, withW := &R[i][0], &R[i][1], &R[i][2], &paired[i][0], &paired[i][1]
		batch.Set(R1, u.Exp(sig.sα), D.Exp(c))
		batch.Set(R2, H.Exp(sig.sy), T.Exp(c).Inv())
		batch.Set(R3, u.Exp(sig.sδ), D.Exp(sig.sx))
		batch.Set(withG2, B.Exp(sig.sx), h.Exp(sig.sy.Add(sig.sδ)), g1.Exp(c).Inv())
		batch.Set(withW, h.Exp(sig.sα), B.Exp(c))
	}
	batch.Run()
	for i, R4 := range path.PairProducts(paired, vartime.Generator, g.w) {
		claims[i].decide(path, R[i][0], R[i][1], R[i][2], R4)
	}
}

func (c *claim) decide(path vartime.Path, R1, R2, R3 vartime.G1, R4 vartime.GT) {
	e, D, B, T := c.event, c.sig.D, c.sig.B, c.sig.T
	if c.sig.c != e.groupChallenge(D.bytes, B.bytes, T.bytes, R1.Bytes(), R2.Bytes(), R3.Bytes(), R4.Bytes(), c.message) {
		c.verdict = errGroupSignature
		return
	}
	c.sender = &Sender{e, T.bytes, vartime.NewBase(T.G1), c.signature, slices.Clone(c.message), c.signature.fields}
	if path != vartime.Reference || c.sig.decodedOn != vartime.Reference {
		c.sender.confirmed = sync.OnceValues(c.sender.verifyOnReference)
	}
}
