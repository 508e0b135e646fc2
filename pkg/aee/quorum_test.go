package aee_test

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/testkit/devquorum"
	"github.com/aee-v2x/aee/pkg/aee"
)

type hexBytes []byte

func (b *hexBytes) UnmarshalText(text []byte) (err error) {
	*b, err = hex.DecodeString(string(text))
	return err
}

type quorumVector struct {
	Note, Vehicle                                   string
	Valid                                           bool
	Epoch                                           aee.Epoch
	Encoding, ID, Quorum, Event, Message, Signature hexBytes
	Order, Exponent                                 hexBytes
	Shares                                          []hexBytes
	ShareKeys                                       []hexBytes `json:"share_keys"`
	JoinRequest                                     hexBytes   `json:"join_request"`
	OpensTo                                         hexBytes   `json:"opens_to"`
}

type quorumVectors struct {
	Group             hexBytes
	Quorums, Verdicts []quorumVector
}

func readQuorumVectors(t testing.TB) (file quorumVectors) {
	path := cmp.Or(os.Getenv("AEE_QUORUM_VECTORS"), filepath.Join("testdata", "quorum-v1.json"))
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) && !filepath.IsAbs(path) {
		data, err = os.ReadFile(filepath.Join("..", "..", path)) // as typed in the project's root
	}
	if err := errors.Join(err, json.Unmarshal(data, &file)); err != nil || len(file.Quorums) == 0 || len(file.Verdicts) == 0 {
		t.Fatalf("%s is not a file of quorum vectors: %v", path, err)
	}
	return file
}

func TestQuorumVectors(t *testing.T) {
	file := readQuorumVectors(t)
	for i, v := range file.Quorums {
		t.Run(fmt.Sprintf("quorums/%d %s", i, v.Note), func(t *testing.T) {
			q, err := aee.ParseQuorum(v.Encoding)
			if (err == nil) != v.Valid {
				t.Fatalf("valid is %v, and the error %v", v.Valid, err)
			}
			if !v.Valid {
				return
			}
			layout := must(sharing.ParseQuorum(v.Encoding))
			if id := q.ID(); !bytes.Equal(id[:], v.ID) || !bytes.Equal(layout.Bytes(), v.Encoding) || len(q.Trustees()) != len(v.ShareKeys) {
				t.Errorf("the ID is %s, with %d trustees, and it encodes as %x", id, len(q.Trustees()), layout.Bytes())
			}
			for at, want := range v.ShareKeys {
				if hi := layout.Commitments.At(sharing.Index(at + 1)).Bytes(); !bytes.Equal(hi[:], want) {
					t.Errorf("h%d = %x, want %x", at+1, hi, want)
				}
			}
		})
	}
	group := must(aee.ParseGroup(file.Group))
	for i, v := range file.Verdicts {
		t.Run(fmt.Sprintf("verdicts/%d %s", i, v.Note), func(t *testing.T) {
			A, err := v.judge(group)
			if (err == nil) != v.Valid || v.Valid && !bytes.Equal(A[:], v.OpensTo) {
				t.Errorf("valid is %v; it opens to %x, with the error %v", v.Valid, A, err)
			}
		})
	}
}

func (v quorumVector) judge(group *aee.Group) (A aee.Locator, err error) {
	q, quorumErr := aee.ParseQuorum(v.Quorum)
	event, eventErr := group.Event(v.Epoch, v.Event)
	signature, signatureErr := aee.ParseGroupSignature(v.Signature)
	vehicle, vehicleErr := aee.ParseVehicleID(v.Vehicle)
	if err := errors.Join(quorumErr, eventErr, signatureErr, vehicleErr); err != nil {
		return A, err
	}
	if len(v.Order) != len(aee.OrderID{}) || len(v.Exponent) != len(aee.Exponent{}) {
		return A, errors.New("the types hold no order or exponent of this length")
	}
	sender, senderErr := event.Verify(signature, v.Message)
	request, requestErr := aee.ParseJoinRequest(group, vehicle, v.JoinRequest)
	if err := errors.Join(senderErr, requestErr); err != nil {
		return A, err
	}
	shares := make([]*aee.Share, len(v.Shares))
	for at, encoding := range v.Shares {
		if shares[at], err = q.VerifyShare(sender, aee.OrderID(v.Order), encoding); err != nil {
			return A, err
		}
	}
	opening, err := aee.Combine(shares)
	if err != nil {
		return A, err
	}
	return opening.Locator(), opening.Judge(request, aee.Exponent(v.Exponent))
}

// A signed is one verified signature in a group whose key is split, 3 of 5.
type signed struct {
	opener     *aee.OpenerKey
	quorum     *aee.Quorum
	trustees   []devquorum.Trustee
	request    *aee.JoinRequest
	credential *aee.Credential
	sender     *aee.Sender
}

var fiveNames = []string{"a.example/t", "b.example/t", "c.example/t", "d.example/t", "e.example/t"}

func newSigned(t *testing.T) (s signed) {
	var err error
	s.opener = aee.GenerateOpenerKey()
	s.quorum, s.trustees, err = devquorum.Split(s.opener, 3, fiveNames...)
	if err != nil {
		t.Fatal(err)
	}
	issuer, key := aee.GenerateIssuerKey(), aee.GenerateMemberKey()
	group := must(aee.NewGroup(aee.Schedule{Start: time.Unix(0, 0), Epoch: time.Hour, Slot: time.Minute}, issuer.Public(), s.quorum.OpenerKey()))
	s.request = must(key.Join(group, must(aee.ParseVehicleID("CAR"))))
	s.credential = must(issuer.Issue(s.request, 0))
	event := must(group.Event(0, []byte("e")))
	signer := must(must(key.Accept(group, 0, s.credential)).Signer(event))
	s.sender = must(event.Verify(must(signer.GroupSign([]byte("m"))), []byte("m")))
	return s
}

func (s signed) shares(trustees []devquorum.Trustee, order aee.OrderID) (shares []*aee.Share) {
	for _, trustee := range trustees {
		shares = append(shares, must(trustee.Share.Share(s.sender, order)))
	}
	return shares
}

func TestExactlyTTrusteesOpen(t *testing.T) {
	s := newSigned(t)
	all := s.shares(s.trustees, aee.OrderID{1})
	for subset := range 1 << len(all) {
		var shares []*aee.Share
		for at, share := range all {
			if subset>>at&1 == 1 {
				shares = append(shares, share)
			}
		}
		opening, err := aee.Combine(shares)
		if len(shares) != 3 {
			if !errors.Is(err, aee.ErrInvalid) {
				t.Errorf("trustees %05b: got %v", subset, err)
			}
		} else if err != nil || opening.Locator() != s.credential.Locator() || opening.Judge(s.request, s.credential.Exponent()) != nil {
			t.Errorf("trustees %05b do not open to the signer: %v", subset, err)
		}
	}
}

func TestSharesDoNotMix(t *testing.T) {
	s, stranger := newSigned(t), newSigned(t)
	_, others, err := devquorum.Split(s.opener, 3, fiveNames...)
	if err != nil {
		t.Fatal(err)
	}
	order := aee.OrderID{1}
	shares := s.shares(s.trustees[:3], order)
	opening := must(aee.Combine(shares))
	errOf := func(_ any, err error) error { return err }
	for i, err := range []error{
		errOf(aee.Combine(slices.Concat(shares[:2], s.shares(others[2:3], order)))),
		errOf(aee.Combine(slices.Concat(shares[:2], s.shares(s.trustees[2:3], aee.OrderID{2})))),
		errOf(aee.Combine([]*aee.Share{shares[0], nil, {}})),
		errOf(s.trustees[0].Share.Share(stranger.sender, order)),
		errOf(s.trustees[0].Share.Share(new(aee.Sender), order)),
		errOf(new(aee.KeyShare).Share(s.sender, order)),
		errOf(new(aee.Quorum).VerifyShare(s.sender, order, shares[0].Bytes())),
		new(aee.Opening).Judge(s.request, s.credential.Exponent()),
		opening.Judge(stranger.request, s.credential.Exponent()),
		opening.Judge(nil, s.credential.Exponent()),
	} {
		if !errors.Is(err, aee.ErrMisuse) {
			t.Errorf("call %d: got %v", i, err)
		}
	}
}

func TestAKeyShareIsCheckedAndNeverPrinted(t *testing.T) {
	key := newSigned(t).trustees[1].Share
	again := must(aee.ParseKeySharePEM(key.MarshalPEM()))
	if !bytes.Equal(again.Bytes(), key.Bytes()) || again.Trustee().Name != fiveNames[1] {
		t.Errorf("read back as %v of %v", again, again.Trustee())
	}
	for _, verb := range []string{"%v", "%+v", "%#v", "%x", "%d"} {
		if got := fmt.Sprintf(verb+verb, key, *key); got != strings.Repeat(key.String(), 2) {
			t.Errorf("%s prints %s", verb, got)
		}
	}
	for _, at := range []int{0, 1, 20} { // the version, the index, the secret
		altered := key.Bytes()
		altered[at]++
		if _, err := aee.ParseKeyShare(altered); !errors.Is(err, aee.ErrMalformed) {
			t.Errorf("with byte %d altered: got %v", at, err)
		}
	}
}

func TestATrusteesName(t *testing.T) {
	longest := strings.Repeat("a", 127)
	for name, want := range map[string]bool{
		"a/b": true, "x-1.example/a_b@z9": true, longest + "/" + longest: true, longest + "a/b": false, "a/b" + longest: false,
		"a": false, "a/": false, "/b": false, "a/b/c": false, "aBc/d": false, "a/b c": false, "a/b\n": false, "a/é": false, "a/b+c": false,
	} {
		if err := sharing.CheckName(name); (err == nil) != want {
			t.Errorf("%q: got %v", name, err)
		}
	}
}

func FuzzQuorum(f *testing.F) {
	for _, v := range readQuorumVectors(f).Quorums {
		f.Add([]byte(v.Encoding))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if _, err := aee.ParseQuorum(b); err == nil && !bytes.Equal(must(sharing.ParseQuorum(b)).Bytes(), b) {
			t.Error("a quorum has two encodings")
		}
		if key, err := aee.ParseKeyShare(b); err == nil && !bytes.Equal(key.Bytes(), b) {
			t.Error("a key share has two encodings")
		}
	})
}
