package attached

import (
	"github.com/aee-v2x/aee/internal/curve/reference"
	"github.com/aee-v2x/aee/pkg/aee"
)

// VerifyGroupSignature decodes and verifies a case's group signature in a new
// event. It keeps that event and the sender to gnark-crypto's own arithmetic. The
// error wraps [aee.ErrMalformed] or [aee.ErrInvalid].
func VerifyGroupSignature(event *aee.Event, signature, message []byte) (*aee.Sender, error) {
	reference.Use(event)
	senders, verdicts := aee.VerifyGroupBatch([]aee.GroupSignedMessage{{Event: event, Signature: signature, Message: message}})
	return senders[0], verdicts[0]
}
