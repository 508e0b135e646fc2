// Package attached verifies the messages that a case attributes to one
// sender. The opener does so at filing and the judge in court, and the two must agree.
package attached

import (
	"fmt"

	"github.com/aee-v2x/aee/pkg/aee"
)

// worthTables is how many messages repay building both tables.
const worthTables = 100

// signed has the fields of evidence.EventMessage, whose package imports this one.
type signed = struct{ Message, Signature []byte }

// Verify names the first message that the sender did not sign, if there is one.
func Verify[M ~signed](sender *aee.Sender, messages []M) error {
	if len(messages) > worthTables {
		sender.Event().Precompute()
		sender.Precompute()
	}
	for i := range messages {
		m := signed(messages[i])
		signature, err := aee.ParseEventSignature(m.Signature)
		if err != nil || sender.Verify(signature, m.Message) != nil {
			return fmt.Errorf("message %d of %d was altered or has another signer", i+1, len(messages))
		}
	}
	return nil
}

// Distinct returns the first copy of each message. A second signature on the
// same bytes does not make a second message.
func Distinct[M ~signed](messages []M) (distinct []M) {
	seen := make(map[string]bool, len(messages))
	for _, m := range messages {
		if bytes := string(signed(m).Message); !seen[bytes] {
			seen[bytes], distinct = true, append(distinct, m)
		}
	}
	return distinct
}
