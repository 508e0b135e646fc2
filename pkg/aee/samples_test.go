package aee

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func sample[T PEMObject](name string) T {
	return must.Get(ParsePEM[T](must.Get(os.ReadFile(filepath.Join("testdata", "v1", name)))))
}

// The samples are as the first release wrote them, and are never written again.
func TestKeysOfTheFirstRelease(t *testing.T) {
	w := &world{sample[*IssuerKey]("issuer.key"), sample[*OpenerKey]("opener.key"), sample[*Group]("group.pem")}
	car := w.enrolKey(sample[*MemberKey]("member.key"), "SAMPLE", 0)
	_, sender := car.greet(w.event(0, "sample"), nil)
	if err := Judge(sender, car.request, must.Get(w.opener.Prove(sender, car.request, car.credential.Exponent()))); err != nil {
		t.Error(err)
	}
	assembled := must.Get(NewGroup(weekly, sample[*IssuerPublicKey]("issuer.pub"), sample[*OpenerPublicKey]("opener.pub")))
	for got, want := range map[string]string{
		assembled.String():      "3d6cb8d6bf7461852952635e761c92e1c3175afcbcda5f7998d4a21ba45ff3c5",
		w.issuer.String():       "76a038e3be8f397d3e8dc4fc278f6989",
		sender.Token().String(): "a4b18151b22bdf5d284e67aec899e33513ccac7b7a5aa6ac131a831b25e4444c3fa92c7845d925a9250a2e9386d62116",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
