package aee

import (
	"crypto/rand"
	"fmt"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// These are for profiling. `aee bench` gives the figures, as ratios.

func benchmarkMessages(b *testing.B) []SignedMessage {
	w := newWorld(b)
	event := w.event(0, "bench")
	event.Precompute()
	messages := make([]SignedMessage, 32*144) // enough that their table entries miss the cache, as fresh messages' do
	for i := range 144 {
		signer, sender := w.enrol(fmt.Sprint(i), 0).greet(event, nil)
		sender.Precompute()
		for ; i < len(messages); i += 144 {
			message := make([]byte, 200)
			rand.Read(message)
			messages[i] = SignedMessage{sender, must.Get(signer.EventSign(message)), message}
		}
	}
	return messages
}

func BenchmarkEventVerify(b *testing.B) {
	messages := benchmarkMessages(b)
	for i := 0; b.Loop(); i++ {
		m := messages[i%len(messages)]
		if err := m.Sender.Verify(m.Signature, m.Message); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkVerifyBatchOf144(b *testing.B) {
	messages := benchmarkMessages(b)
	for i := 0; b.Loop(); i++ {
		if err := VerifyBatch(messages[i*144%len(messages):][:144])[0]; err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkGroupVerify(b *testing.B) {
	sender := benchmarkMessages(b)[0].Sender
	for b.Loop() {
		must.Get(sender.Event().Verify(must.Get(ParseGroupSignature(sender.Signature().Bytes())), nil))
	}
}

func BenchmarkVerifyGroupBatchOf144(b *testing.B) {
	var hellos []GroupSignedMessage
	for _, m := range benchmarkMessages(b)[:144] {
		hellos = append(hellos, GroupSignedMessage{Event: m.Sender.Event(), Signature: m.Sender.Signature().Bytes()})
	}
	for b.Loop() {
		if _, verdicts := VerifyGroupBatch(hellos); verdicts[0] != nil {
			b.Fatal(verdicts[0])
		}
	}
}

func BenchmarkEventSign(b *testing.B) {
	w := newWorld(b)
	signer, _ := w.enrol("A", 0).greet(w.event(0, "bench"), nil)
	for message := make([]byte, 200); b.Loop(); {
		must.Get(signer.EventSign(message))
	}
}

func BenchmarkGroupSign(b *testing.B) {
	w := newWorld(b)
	signer, _ := w.enrol("A", 0).greet(w.event(0, "bench"), nil)
	for signer.Precompute(); b.Loop(); {
		must.Get(signer.GroupSign(nil))
	}
}
