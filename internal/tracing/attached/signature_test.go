package attached

import (
	"errors"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/curve/reference"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

func TestACasesSignatureIsVerifiedOnTheReferenceArithmetic(t *testing.T) {
	issuer, key := aee.GenerateIssuerKey(), aee.GenerateMemberKey()
	schedule := aee.Schedule{Start: time.Unix(0, 0), Epoch: time.Hour, Slot: time.Hour}
	group := must.Get(aee.NewGroup(schedule, issuer.Public(), aee.GenerateOpenerKey().Public()))
	credential := must.Get(issuer.Issue(must.Get(key.Join(group, must.Get(aee.ParseVehicleID("A")))), 0))
	event := must.Get(group.Event(0, []byte("slot")))
	signature := must.Get(must.Get(must.Get(key.Accept(group, 0, credential)).Signer(event)).GroupSign(nil)).Bytes()

	if sender := must.Get(VerifyGroupSignature(event, signature, nil)); !reference.InUse(sender.Event()) {
		t.Error("the sender's event is not kept to the reference arithmetic")
	}
	if _, err := VerifyGroupSignature(event, signature, []byte("another")); !errors.Is(err, aee.ErrInvalid) {
		t.Errorf("with another message: %v", err)
	}
}
