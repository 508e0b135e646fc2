package aee

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"testing"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/reference"
	"github.com/aee-v2x/aee/internal/curve/vartime"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

func (c *car) hello(e *Event, message string) GroupSignedMessage {
	return GroupSignedMessage{e, must.Get(must.Get(c.member.Signer(e)).GroupSign([]byte(message))).Bytes(), []byte(message)}
}

// onReference returns the same event, kept to gnark-crypto's arithmetic.
func onReference(e *Event) *Event {
	if e.isZero() {
		return e
	}
	twin := must.Get(e.group.Event(e.epoch, e.name))
	reference.Use(twin)
	return twin
}

// outcome is all that a caller can learn from a verdict.
func outcome(s *Sender, err error) string {
	if s == nil {
		return fmt.Sprint(err)
	}
	return fmt.Sprintf("%v: %v signed %q in %q with %x", err, s.Token(), s.Message(), s.Event().Name(), s.Signature().Bytes())
}

func alone(m GroupSignedMessage) string {
	signature, err := ParseGroupSignature(m.Signature)
	if err != nil {
		return outcome(nil, err)
	}
	return outcome(m.Event.Verify(signature, m.Message))
}

func referenceVerdict(m GroupSignedMessage) (*Sender, error) {
	senders, verdicts := VerifyGroupBatch([]GroupSignedMessage{{onReference(m.Event), m.Signature, m.Message}})
	return senders[0], verdicts[0]
}

// checkAmong puts m among honest messages, in one place after another.
func checkAmong(t *testing.T, m, honest GroupSignedMessage, size int, places ...int) {
	want, wantHonest := outcome(referenceVerdict(m)), alone(honest)
	if got := alone(m); got != want {
		t.Fatalf("alone: %s\nwant %s", got, want)
	}
	for _, at := range places {
		batch, wants := slices.Repeat([]GroupSignedMessage{honest}, size), slices.Repeat([]string{wantHonest}, size)
		batch[at], wants[at] = m, want
		senders, verdicts := VerifyGroupBatch(batch)
		for i := range batch {
			if got := outcome(senders[i], verdicts[i]); got != wants[i] {
				t.Fatalf("with it in place %d, place %d has %s\nwant %s", at, i, got, wants[i])
			}
		}
	}
}

type hostileHello struct {
	name string
	GroupSignedMessage
	want error
}

// hostileHellos have the verifier add equal and opposite points, and reach the identity.
func hostileHellos(w *world, honest GroupSignedMessage) []hostileHello {
	e := honest.Event
	var zero consttime.Scalar
	one := zero.NonZero()
	c := challenge(honest.Signature[3*pointSize:])
	scalars := func(s ...consttime.Scalar) (b []byte) {
		for _, k := range s {
			encoded := k.Bytes()
			b = append(b, encoded[:]...)
		}
		return b
	}
	plus, minus := c.forProver(), zero.Sub(c.forProver())
	u, h, H, g1 := pointU().bytes, w.group.h.bytes, e.base.Bytes(), e.g1.Bytes()
	identity := vartime.G1{}.Bytes()
	forged := func(parts ...[]byte) GroupSignedMessage {
		return GroupSignedMessage{e, slices.Concat(parts...), honest.Message}
	}
	// A member whose key is 1 has the token H, and with α = 1 it has D = u.
	signer := must.Get(w.enrolKey(must.Get(ParseMemberKey(scalars(one))), "ONE", 0).member.Signer(e))
	signed := func(n groupNonces) GroupSignedMessage {
		return GroupSignedMessage{e, signer.groupSign(n, nil).Bytes(), nil}
	}
	return []hostileHello{
		{"valid, with every commitment the identity", signed(groupNonces{α: one}), nil},
		{"valid, with commitments that are bases", signed(groupNonces{one, zero, one, one, one}), nil},
		{"opposite powers", forged(u[:], h[:], H[:], c[:], scalars(plus, plus, minus, minus)), ErrInvalid},
		{"equal powers", forged(u[:], h[:], H[:], c[:], scalars(plus, minus, plus, plus)), ErrInvalid},
		{"both paired points the identity", forged(u[:], g1[:], H[:], make([]byte, challengeSize+4*scalarSize)), ErrInvalid},
		{"B cancels g1", forged(u[:], g1[:], H[:], c[:], scalars(plus, one, zero, zero.Sub(one))), ErrInvalid},
		{"the identity for B", forged(u[:], identity[:], honest.Signature[2*pointSize:]), ErrMalformed},
		{"a point of order three", forged(u[:], h[:], []byte{0x80, pointSize - 1: 0}, honest.Signature[3*pointSize:]), ErrMalformed},
		{"a scalar out of range", forged(honest.Signature[:GroupSignatureSize-scalarSize], slices.Repeat([]byte{0xff}, scalarSize)), ErrMalformed},
		{"cut short", forged(honest.Signature[1:]), ErrMalformed},
		{"another message", GroupSignedMessage{e, honest.Signature, []byte("another")}, ErrInvalid},
		{"too long a message", GroupSignedMessage{e, honest.Signature, make([]byte, MaxMessageSize+1)}, ErrMalformed},
		{"no event", GroupSignedMessage{nil, honest.Signature, honest.Message}, ErrMisuse},
	}
}

func TestAHostileHelloChangesNothingForItsNeighbours(t *testing.T) {
	w := newWorld(t)
	honest := w.enrol("A", 0).hello(w.event(0, "slot"), "hello")
	size, places := 2, []int{0, 1}
	if runtime.GOARCH == "amd64" && vartime.Fastest() == vartime.Lanes {
		size, places = 8, []int{0, 1, 2, 3, 4, 5, 6, 7}
	}
	for _, h := range hostileHellos(w, honest) {
		t.Run(h.name, func(t *testing.T) {
			if _, err := referenceVerdict(h.GroupSignedMessage); !errors.Is(err, h.want) {
				t.Fatalf("got %v, want %v", err, h.want)
			}
			checkAmong(t, h.GroupSignedMessage, honest, size, places...)
		})
	}
}

func FuzzVerifyGroupBatch(f *testing.F) {
	key := []byte{scalarSize - 1: 7} // so that the fuzzer's processes agree on the group
	w := newWorldFrom(f, must.Get(ParseIssuerKey(key)), must.Get(ParseOpenerKey(key)), weekly)
	honest := w.enrol("A", 0).hello(w.event(0, "slot"), "")
	for i, h := range hostileHellos(w, honest)[:6] {
		f.Add(h.Signature, uint8(i))
	}
	f.Fuzz(func(t *testing.T, signature []byte, place uint8) {
		checkAmong(t, GroupSignedMessage{Event: honest.Event, Signature: signature}, honest, 3, int(place%3))
	})
}

func TestAGroupBatchMixesGroupsEpochsAndEvents(t *testing.T) {
	var batch []GroupSignedMessage
	for _, w := range []*world{newWorld(t), newWorld(t)} {
		for epoch := range Epoch(2) {
			c, tabled := w.enrol("A", epoch), w.event(epoch, "tabled")
			tabled.Precompute()
			for _, e := range []*Event{tabled, w.event(epoch, "plain"), onReference(tabled)} {
				batch = append(batch, c.hello(e, "hello"))
			}
		}
	}
	valid := len(batch)
	for i := range 2 * valid { // and then each in the events of two others
		m := batch[i%valid]
		batch = append(batch, GroupSignedMessage{batch[(i+3+i/valid*3)%valid].Event, m.Signature, m.Message})
	}
	batch = append(batch, batch[:valid]...)
	senders, verdicts := VerifyGroupBatch(batch)
	for i, m := range batch {
		if got, want := outcome(senders[i], verdicts[i]), alone(m); got != want || (verdicts[i] == nil) != (i < valid || i >= 3*valid) {
			t.Errorf("message %d: %s\nalone: %s", i, got, want)
		}
	}
	if senders, verdicts := VerifyGroupBatch(nil); len(senders)+len(verdicts) > 0 {
		t.Error("an empty batch has results")
	}
}

func TestABatchsSenderKeepsNothingOfTheCallers(t *testing.T) {
	w := newWorld(t)
	c := w.enrol("A", 0)
	m := c.hello(w.event(0, "slot"), "hello")
	want := alone(m)
	senders, verdicts := VerifyGroupBatch([]GroupSignedMessage{m})
	clear(m.Signature)
	clear(m.Message)
	if got := outcome(senders[0], verdicts[0]); got != want || must.Get(w.opener.Open(senders[0])) != c.credential.Locator() {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestAMarkedEventTakesTheReferencePath(t *testing.T) {
	e := newWorld(t).event(0, "slot")
	if e.path() != vartime.Fastest() || onReference(e).path() != vartime.Reference {
		t.Errorf("an event takes %v, and a marked one %v", e.path(), onReference(e).path())
	}
}

// The path is chosen when a process starts, so this starts another.
func TestTheVariableTurnsTheAssemblyOff(t *testing.T) {
	switch {
	case os.Getenv("AEE_NO_ASSEMBLY") != "":
		if vartime.Fastest() != vartime.Reference {
			t.Errorf("the path is %v", vartime.Fastest())
		}
	case runtime.GOARCH != "amd64":
		t.Skip("an emulated test cannot start itself")
	default:
		again := exec.Command(os.Args[0], "-test.run", "^(TestVectors|"+t.Name()+")$")
		again.Env = append(os.Environ(), "AEE_NO_ASSEMBLY=1")
		if out, err := again.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	}
}
