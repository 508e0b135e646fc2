package relay_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"google.golang.org/protobuf/proto"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/relay"
)

var requests = []*aeev1.EnrolRequest{
	{GroupId: []byte{1}, VehicleId: "CAR-1", DeviceSignature: &aeev1.DeviceSignature{LastEpoch: 3}},
	{GroupId: []byte{2}, VehicleId: "CAR-1"},
}

func marshal(t testing.TB, requests []*aeev1.EnrolRequest) []byte {
	file, err := relay.MarshalRequests(requests...)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func same(a, b []*aeev1.EnrolRequest) bool {
	return slices.EqualFunc(a, b, func(a, b *aeev1.EnrolRequest) bool { return proto.Equal(a, b) })
}

func TestSurvivesWindows(t *testing.T) {
	file := marshal(t, requests)
	crlf := bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n"))
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)
	if err != nil {
		t.Fatal(err)
	}
	for name, saved := range map[string][]byte{"as written": file, "BOM": append([]byte("\ufeff"), crlf...), "UTF-16": utf16} {
		if got, err := relay.ParseRequests(saved); err != nil || !same(got, requests) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	response, err := relay.MarshalResponses(&aeev1.EnrolResponse{VehicleId: "CAR-1"})
	if err != nil {
		t.Fatal(err)
	}
	for want, file := range map[string][]byte{
		`of type "AEE ENROLMENT RESPONSE", not`: response,
		"holds 18 PEM blocks":                   bytes.Repeat(marshal(t, requests), 9),
		"larger than":                           make([]byte, relay.MaxSize+1),
		"block 1 is damaged":                    []byte("-----BEGIN AEE ENROLMENT REQUEST-----\n////\n-----END AEE ENROLMENT REQUEST-----\n"),
	} {
		if _, err := relay.ParseRequests(file); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParseRequests(f *testing.F) {
	f.Add(marshal(f, requests))
	f.Fuzz(func(t *testing.T, file []byte) {
		parsed, err := relay.ParseRequests(file)
		if err != nil {
			return
		}
		if again, err := relay.ParseRequests(marshal(t, parsed)); err != nil || !same(again, parsed) {
			t.Errorf("written again, it reads as %v, %v", again, err)
		}
	})
}
