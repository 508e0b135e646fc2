package aee

import (
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func smallKey(y byte) *MemberKey {
	return must.Get(ParseMemberKey(append(make([]byte, scalarSize-1), y)))
}

// Senders choose their keys: y = 1 makes T = H, so the two tables' entries
// coincide, and s = c·y makes R the identity.
func TestOneBadSignatureFailsAlone(t *testing.T) {
	w, random := newWorld(t), rand.New(rand.NewPCG(1, 1))
	events := []*Event{w.event(0, "with a table"), w.event(0, "without")}
	events[0].Precompute()
	var signers []*Signer
	var senders []*Sender
	for i, key := range []*MemberKey{smallKey(1), smallKey(1), smallKey(2), GenerateMemberKey(), GenerateMemberKey(), smallKey(1)} {
		signer, sender := w.enrolKey(key, "A", 0).greet(events[i/4], nil)
		if i != 1 {
			sender.Precompute()
		}
		signers, senders = append(signers, signer), append(senders, sender)
	}

	var batch []SignedMessage
	var valid []bool
	for n := range 2*batchSize + 5 {
		i, message, kind := random.IntN(len(senders)), fmt.Append(nil, n), random.IntN(6)
		m := SignedMessage{senders[i], must.Get(signers[i].EventSign(message)), message}
		switch kind {
		case 0:
			m.Message = nil
		case 1:
			m.Sender = nil
		case 2:
			c := m.Sender.event.eventChallenge(m.Sender.token, [pointSize]byte{0xc0}, message)
			s := c.forProver().Mul(signers[i].member.y()).Bytes()
			m.Signature = must.Get(ParseEventSignature(slices.Concat(c[:], s[:])))
		}
		batch, valid = append(batch, m), append(valid, kind > 1)
	}
	for i, err := range VerifyBatch(batch) {
		m := batch[i]
		if alone := m.Sender.Verify(m.Signature, m.Message); (err == nil) != valid[i] || (alone == nil) != valid[i] {
			t.Errorf("message %d: %v in the batch, %v alone; valid: %v", i, err, alone, valid[i])
		}
	}
}

func TestTablesComeAndGoWhileOthersVerify(t *testing.T) {
	w := newWorld(t)
	event := w.event(0, "e")
	signer, sender := w.enrol("A", 0).greet(event, nil)
	var group sync.WaitGroup
	for _, work := range []func(){event.Precompute, event.DropTable, sender.Precompute, sender.DropTable, signer.Precompute} {
		group.Go(func() {
			for range 5 {
				work()
				if err := sender.Verify(must.Get(signer.EventSign(nil)), nil); err != nil {
					t.Error(err)
				}
			}
		})
	}
	group.Wait()
}

func TestAKnownSendersMessageAllocatesNothing(t *testing.T) {
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector empties pools at random")
	}
	w, message := newWorld(t), make([]byte, 200)
	signer, sender := w.enrol("A", 0).greet(w.event(0, "e"), nil)
	sender.Event().Precompute()
	sender.Precompute()
	encoded := must.Get(signer.EventSign(message)).Bytes()
	if n := testing.AllocsPerRun(100, func() {
		if err := sender.Verify(must.Get(ParseEventSignature(encoded)), message); err != nil {
			t.Error(err)
		}
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}
