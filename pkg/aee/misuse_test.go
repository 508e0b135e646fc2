package aee

import (
	"errors"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func errOf[T any](_ T, err error) error { return err }

// blank returns a nil pointer or a pointer to the zero value.
func blank[T any](isNil bool) *T {
	if isNil {
		return nil
	}
	return new(T)
}

func TestZeroAndMismatchedValuesAreRefused(t *testing.T) {
	w, other := newWorld(t), newWorld(t)
	car, stranger, event := w.enrol("A", 0), other.enrol("A", 0), w.event(0, "e")
	signer, sender := car.greet(event, nil)
	sig, x := must.Get(signer.EventSign(nil)), car.credential.Exponent()
	proof := must.Get(w.opener.Prove(sender, car.request, x))

	for _, n := range []bool{true, false} {
		for i, err := range []error{
			errOf(NewGroup(weekly, blank[IssuerPublicKey](n), w.opener.Public())),
			errOf(NewGroup(weekly, w.issuer.Public(), blank[OpenerPublicKey](n))),
			errOf(NewGroups(blank[Group](n))),
			errOf(blank[Group](n).EpochAt(time.Now())),
			errOf(blank[Group](n).Event(0, []byte("e"))),
			errOf(blank[MemberKey](n).Join(w.group, car.request.Vehicle())),
			errOf(car.key.Join(blank[Group](n), car.request.Vehicle())),
			errOf(car.key.Join(w.group, VehicleID{})),
			errOf(ParseJoinRequest(blank[Group](n), car.request.Vehicle(), car.request.Bytes())),
			errOf(blank[IssuerKey](n).Issue(car.request, 0)),
			errOf(w.issuer.Issue(blank[JoinRequest](n), 0)),
			errOf(blank[MemberKey](n).Accept(w.group, 0, car.credential)),
			errOf(car.key.Accept(w.group, 0, blank[Credential](n))),
			errOf(blank[Member](n).Signer(event)),
			errOf(car.member.Signer(blank[Event](n))),
			errOf(blank[Signer](n).GroupSign(nil)),
			errOf(blank[Signer](n).EventSign(nil)),
			errOf(blank[Event](n).Verify(sender.Signature(), nil)),
			errOf(event.Verify(blank[GroupSignature](n), nil)),
			blank[Sender](n).Verify(sig, nil),
			sender.Verify(EventSignature{}, nil),
			VerifyBatch([]SignedMessage{{blank[Sender](n), sig, nil}})[0],
			errOf(blank[OpenerKey](n).Open(sender)),
			errOf(w.opener.Open(blank[Sender](n))),
			errOf(w.opener.Prove(sender, blank[JoinRequest](n), x)),
			Judge(blank[Sender](n), car.request, proof),
			Judge(sender, blank[JoinRequest](n), proof),
			Judge(sender, car.request, blank[TracingProof](n)),

			errOf(other.issuer.Issue(car.request, 0)),
			errOf(other.opener.Open(sender)),
			errOf(car.member.Signer(w.event(1, "e"))),
			errOf(car.member.Signer(other.event(0, "e"))),
			Judge(sender, stranger.request, proof),
		} {
			if !errors.Is(err, ErrMisuse) {
				t.Errorf("call %d (nil: %v): got %v", i, n, err)
			}
		}
		if Link(blank[Sender](n), blank[Sender](n)) {
			t.Error("blank senders link")
		}
	}
}

func TestMessagesHaveALimit(t *testing.T) {
	w := newWorld(t)
	longest, tooLong := make([]byte, MaxMessageSize), make([]byte, MaxMessageSize+1)
	signer, sender := w.enrol("A", 0).greet(w.event(0, "e"), longest)
	sig := must.Get(signer.EventSign(longest))
	if err := sender.Verify(sig, longest); err != nil {
		t.Error(err)
	}
	for i, err := range []error{
		errOf(signer.GroupSign(tooLong)), errOf(signer.EventSign(tooLong)),
		errOf(sender.Event().Verify(sender.Signature(), tooLong)), sender.Verify(sig, tooLong),
	} {
		if !errors.Is(err, ErrMalformed) {
			t.Errorf("call %d: got %v", i, err)
		}
	}
}

func TestACredentialForAnotherEpochIsRefused(t *testing.T) {
	w := newWorld(t)
	car := w.enrol("A", 3)
	if _, err := car.key.Accept(w.group, 4, car.credential); !errors.Is(err, ErrInvalid) {
		t.Errorf("got %v", err)
	}
}

func TestAZeroKeyIsNeverSaved(t *testing.T) {
	defer func() {
		if err, _ := recover().(error); !errors.Is(err, ErrMisuse) {
			t.Errorf("got %v", err)
		}
	}()
	MarshalPEM(new(IssuerKey))
}
