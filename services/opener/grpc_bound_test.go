package opener

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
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

func TestTheAPIStatesTheLimitsOfAFiling(t *testing.T) {
	source, err := os.ReadFile("../../api/aee/v1/opener_cases.proto")
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		fmt.Sprintf("at most %d, of %d MiB", evidence.MaxEventMessages, maxMessageBytes>>20),
		fmt.Sprintf("at most %d bytes", maxWarrant),
		fmt.Sprintf("At most %d bytes", maxReason),
		fmt.Sprintf("at most %d days", maxTerm/(24*time.Hour)),
	} {
		if !strings.Contains(strings.ReplaceAll(string(source), ",000", "000"), want) {
			t.Errorf("opener_cases.proto does not say %q", want)
		}
	}
}
