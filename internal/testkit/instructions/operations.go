//go:build linux

package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"log"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

// An operation is counted over several items, each from bytes to a checked result.
type operation struct {
	name  string
	items int
	run   func()
}

// The names and the messages' size are those of aee bench. Caches do not change a
// count, so one sender can stand for many.
const (
	messageSize = 200
	messages    = 48 // one full batch
	hellos      = 4
)

func operations() []operation {
	event, signer := newSigner()
	key := must.Get(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	var texts, eventSignatures, groupSignatures, ecdsaSignatures [messages][]byte
	var digests [messages][sha256.Size]byte
	for i := range texts {
		texts[i] = make([]byte, messageSize)
		rand.Read(texts[i])
		digests[i] = sha256.Sum256(texts[i])
		ecdsaSignatures[i] = must.Get(ecdsa.SignASN1(rand.Reader, key, digests[i][:]))
	}
	var sender *aee.Sender
	verifyEvent := func(i int) {
		check(sender.Verify(must.Get(aee.ParseEventSignature(eventSignatures[i])), texts[i]))
	}

	// Each uses what those before it have left.
	return []operation{
		each("ecdsa_verify", 8, func(i int) {
			if !ecdsa.VerifyASN1(&key.PublicKey, digests[i][:], ecdsaSignatures[i]) {
				log.Fatal("an ECDSA signature did not verify")
			}
		}),
		each("event_sign", messages, func(i int) { eventSignatures[i] = must.Get(signer.EventSign(texts[i])).Bytes() }),
		each("group_sign", hellos, func(i int) { groupSignatures[i] = must.Get(signer.GroupSign(texts[i])).Bytes() }),
		each("group_verify", hellos, func(i int) {
			sender = must.Get(event.Verify(must.Get(aee.ParseGroupSignature(groupSignatures[i])), texts[i]))
		}),
		{"group_verify_batch", hellos, func() {
			batch := make([]aee.GroupSignedMessage, hellos)
			for i := range batch {
				batch[i] = aee.GroupSignedMessage{Event: event, Signature: groupSignatures[i], Message: texts[i]}
			}
			_, verdicts := aee.VerifyGroupBatch(batch)
			check(verdicts...)
		}},
		each("event_verify_cold", 8, verifyEvent),
		each("sender_table", 1, func(int) { sender.DropTable(); sender.Precompute() }),
		each("event_verify", messages, verifyEvent),
		{"event_verify_batch", messages, func() {
			batch := make([]aee.SignedMessage, messages)
			for i := range batch {
				batch[i] = aee.SignedMessage{Sender: sender, Signature: must.Get(aee.ParseEventSignature(eventSignatures[i])), Message: texts[i]}
			}
			check(aee.VerifyBatch(batch)...)
		}},
	}
}

func each(name string, items int, do func(i int)) operation {
	return operation{name, items, func() {
		for i := range items {
			do(i)
		}
	}}
}

func check(verdicts ...error) {
	if err := errors.Join(verdicts...); err != nil {
		log.Fatal(err)
	}
}

// newSigner returns an event with its table, and a member's signer in it.
func newSigner() (*aee.Event, *aee.Signer) {
	issuer, key := aee.GenerateIssuerKey(), aee.GenerateMemberKey()
	schedule := aee.Schedule{Start: time.Unix(0, 0), Epoch: time.Hour, Slot: time.Hour}
	group := must.Get(aee.NewGroup(schedule, issuer.Public(), aee.GenerateOpenerKey().Public()))
	credential := must.Get(issuer.Issue(must.Get(key.Join(group, must.Get(aee.ParseVehicleID("COUNT")))), 0))
	event := must.Get(group.Event(0, []byte("count")))
	event.Precompute()
	return event, must.Get(must.Get(key.Accept(group, 0, credential)).Signer(event))
}
