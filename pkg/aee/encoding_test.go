package aee

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func roundTripPEM[T PEMObject](t *testing.T, v T, header string) {
	data := MarshalPEM(v)
	if !bytes.HasPrefix(data, []byte("-----BEGIN "+header+"-----\n")) {
		t.Errorf("%s starts %.40s", header, data)
	}
	windows := "\ufeff" + strings.ReplaceAll(string(data), "\n", "\r\n")
	wantBytes(t, header, must.Get(ParsePEM[T]([]byte(windows))).Bytes(), v.Bytes())
	for _, bad := range [][]byte{nil, data[:len(data)-20], bytes.Repeat(data, 2), bytes.ReplaceAll(data, []byte("AEE "), nil)} {
		if _, err := ParsePEM[T](bad); !errors.Is(err, ErrMalformed) || strings.Contains(err.Error(), string(data[45:60])) {
			t.Errorf("%s: got %v", header, err)
		}
	}
}

func TestPEM(t *testing.T) {
	w := newWorld(t)
	roundTripPEM(t, w.group, "AEE GROUP")
	roundTripPEM(t, w.issuer, "AEE ISSUER PRIVATE KEY")
	roundTripPEM(t, w.opener, "AEE OPENER PRIVATE KEY")
	roundTripPEM(t, w.issuer.Public(), "AEE ISSUER PUBLIC KEY")
	roundTripPEM(t, w.opener.Public(), "AEE OPENER PUBLIC KEY")
	roundTripPEM(t, GenerateMemberKey(), "AEE MEMBER PRIVATE KEY")
}

func TestSecretKeysAreInRange(t *testing.T) {
	for _, b := range [][]byte{make([]byte, 32), bytes.Repeat([]byte{0xff}, 32), bytes.Repeat([]byte{1}, 31), bytes.Repeat([]byte{1}, 33)} {
		for _, err := range []error{errOf(ParseIssuerKey(b)), errOf(ParseOpenerKey(b)), errOf(ParseMemberKey(b))} {
			if !errors.Is(err, ErrMalformed) {
				t.Errorf("%x: got %v", b, err)
			}
		}
	}
}

// FuzzParse checks that whatever a decoder accepts has exactly one encoding.
func FuzzParse(f *testing.F) {
	file := readVectors(f)
	group, vehicle := must.Get(ParseGroup(file.Group.Encoding)), VehicleID{file.Verdicts[0].Vehicle}
	for _, seed := range [][]byte{
		group.Bytes(), group.IssuerKey().Bytes(), group.OpenerKey().Bytes(), file.Group.IssuerSecret, MarshalPEM(group), []byte(vehicle.id),
		file.Verdicts[0].Request, file.Verdicts[0].Signature, file.Verdicts[0].Proof, file.Credentials[0].Credential, file.EventSignatures[0].Signature,
	} {
		f.Add(seed)
	}
	pattern := regexp.MustCompile(`^[A-Z0-9][A-Z0-9._-]{0,63}$`)
	f.Fuzz(func(t *testing.T, b []byte) {
		check := func(v interface{ Bytes() []byte }, err error) {
			if err == nil {
				wantBytes(t, "the encoding", v.Bytes(), b)
			} else if !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrInvalid) {
				t.Errorf("untyped error %v", err)
			}
		}
		check(ParseGroup(b))
		check(ParseIssuerPublicKey(b))
		check(ParseOpenerPublicKey(b))
		check(ParseMemberKey(b))
		check(ParseJoinRequest(group, vehicle, b))
		check(ParseCredential(b))
		check(ParseGroupSignature(b))
		check(ParseEventSignature(b))
		check(ParseTracingProof(b))
		if groups, err := ParseGroupsPEM(b); err == nil && len(groups.All()) == 0 {
			t.Error("an empty succession")
		}
		if _, err := ParseVehicleID(string(b)); (err == nil) != pattern.Match(b) {
			t.Errorf("vehicle ID %q: %v", b, err)
		}
	})
}
