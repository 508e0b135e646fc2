package aee

// A GroupSignedMessage is one item of [VerifyGroupBatch]. Its signature is still
// encoded, since decoding is a good part of the work that a batch shares.
type GroupSignedMessage struct {
	Event     *Event
	Signature []byte
	Message   []byte
}

// VerifyGroupBatch returns what [ParseGroupSignature] and then [Event.Verify]
// would for each message: a sender or an error. The messages may be of any events
// and groups, and each has its own verdict.
func VerifyGroupBatch(messages []GroupSignedMessage) ([]*Sender, []error) {
	senders, verdicts := make([]*Sender, len(messages)), make([]error, len(messages))
	for i, m := range messages {
		var signature *GroupSignature
		if signature, verdicts[i] = ParseGroupSignature(m.Signature); verdicts[i] == nil {
			senders[i], verdicts[i] = m.Event.Verify(signature, m.Message)
		}
	}
	return senders, verdicts
}
