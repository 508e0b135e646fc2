package aee_test

import (
	"fmt"
	"time"

	"github.com/aee-v2x/aee/pkg/aee"
)

// must keeps the examples short. Real code handles each error.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var schedule = aee.Schedule{
	Start: time.Date(2027, 1, 4, 0, 0, 0, 0, time.UTC),
	Epoch: 7 * 24 * time.Hour,
	Slot:  10 * time.Minute,
}

// The whole scheme: set up, join, sign, verify, open and judge.
func Example() {
	// Each authority makes its key alone; the group needs only the public halves.
	issuer, opener := aee.GenerateIssuerKey(), aee.GenerateOpenerKey()
	group := must(aee.NewGroup(schedule, issuer.Public(), opener.Public()))
	const epoch = 0

	// A vehicle joins. The issuer files its request under the credential's locator.
	key := aee.GenerateMemberKey()
	request := must(key.Join(group, must(aee.ParseVehicleID("9ZZJETH8871827036"))))
	credential := must(issuer.Issue(request, epoch))
	table := map[aee.Locator]*aee.JoinRequest{credential.Locator(): request}
	member := must(key.Accept(group, epoch, credential))

	// It makes one group signature in an event, and an event signature for each message.
	event := must(group.Event(epoch, []byte("junction 12, 08:00")))
	signer := must(member.Signer(event))
	hello := must(signer.GroupSign(nil))
	signature := must(signer.EventSign([]byte("turning left")))

	// A receiver learns that some member signed, but not which.
	sender := must(event.Verify(hello, nil))
	fmt.Println(sender.Verify(signature, []byte("turning left")))
	fmt.Println(sender.Verify(signature, []byte("turning right")))

	// The opener names the signer, with a proof that anyone can judge.
	named := table[must(opener.Open(sender))]
	proof := must(opener.Prove(sender, named, credential.Exponent()))
	fmt.Println(named.Vehicle(), aee.Judge(sender, named, proof))
	// Output:
	// <nil>
	// invalid event signature for this sender and message
	// 9ZZJETH8871827036 <nil>
}

// A vehicle cannot pose as two within an event, and cannot be followed across events.
func ExampleLink() {
	issuer, key := aee.GenerateIssuerKey(), aee.GenerateMemberKey()
	group := must(aee.NewGroup(schedule, issuer.Public(), aee.GenerateOpenerKey().Public()))
	request := must(key.Join(group, must(aee.ParseVehicleID("CAR-1"))))
	member := must(key.Accept(group, 0, must(issuer.Issue(request, 0))))

	appear := func(name string) *aee.Sender {
		event := must(group.Event(0, []byte(name)))
		hello := must(must(member.Signer(event)).GroupSign(nil))
		return must(event.Verify(hello, nil))
	}
	fmt.Println(aee.Link(appear("08:00"), appear("08:00")))
	fmt.Println(aee.Link(appear("08:00"), appear("08:10")))
	// Output:
	// true
	// false
}

func ExampleParsePEM() {
	file := aee.MarshalPEM(aee.GenerateOpenerKey())
	_, err := aee.ParsePEM[*aee.IssuerKey](file)
	fmt.Println(err)
	// Output:
	// malformed PEM: found "AEE OPENER PRIVATE KEY" where "AEE ISSUER PRIVATE KEY" is needed
}
