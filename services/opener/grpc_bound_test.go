package opener

import (
	"testing"

	"google.golang.org/protobuf/proto"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
)

// FuzzCountingAgreesWithDecoding holds the count on the wire to protobuf's own.
func FuzzCountingAgreesWithDecoding(f *testing.F) {
	wire, err := proto.Marshal(&aeev1.FileCaseRequest{
		Warrant: "W", Subject: &aeev1.CaseSubject{Epoch: 1, EventMessages: []*aeev1.EventMessage{{}, {Message: []byte("m")}}},
	})
	if err != nil {
		f.Fatal(err)
	}
	f.Add(wire)
	f.Add(append(wire, wire...)) // protobuf merges the two subjects
	f.Fuzz(func(t *testing.T, wire []byte) {
		var request aeev1.FileCaseRequest
		if decodeFiling(wire, &request) != nil {
			return
		}
		if counted, decoded := countMessages(wire), len(request.GetSubject().GetEventMessages()); counted != decoded {
			t.Fatalf("counted %d messages, decoded %d", counted, decoded)
		}
	})
}
