package aee

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/cryptotest"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

// nonceOf recovers k = s − c·secret from a proof's encoded c ‖ s.
func nonceOf(c, s []byte, key secret) consttime.Scalar {
	return consttime.Reduce(s[:scalarSize]).Sub(challenge(c).forProver().Mul(key()))
}

func TestAStuckRandomSourceRepeatsNoNonce(t *testing.T) {
	w := newWorld(t)
	car, other := w.enrol("A", 0), w.enrol("B", 0)
	seen := map[consttime.Scalar]string{}
	draw := func(name string, nonce func() consttime.Scalar) {
		cryptotest.SetGlobalRandom(t, 1)
		k := nonce()
		if first, ok := seen[k]; ok {
			t.Errorf("%s repeats the nonce of %s", name, first)
		}
		seen[k] = name
		if cryptotest.SetGlobalRandom(t, 1); nonce() != k {
			t.Fatal("the random source is not stuck, so this test shows nothing")
		}
	}

	// A dishonest issuer can give one key a second credential for an epoch.
	x := generateSecret()()
	A := w.group.g1(0).secretSide().Div(car.request.z.secretSide()).Exp(w.issuer.γ().Add(x).Inv())
	second := must.Get(car.key.Accept(w.group, 0, newCredential(0, A.Bytes(), x.Bytes())))

	for _, event := range []string{"here", "there"} {
		for _, message := range []string{"left", "right"} {
			for i, member := range []*Member{car.member, second} {
				signer := must.Get(member.Signer(w.event(0, event)))
				draw(fmt.Sprint("group signature ", event, message, i), func() consttime.Scalar {
					b := must.Get(signer.GroupSign([]byte(message))).Bytes()[3*pointSize:]
					return nonceOf(b, b[challengeSize+scalarSize:], car.key.y)
				})
			}
			signer, sender := car.greet(w.event(0, event), []byte(message))
			draw("event signature "+event+message, func() consttime.Scalar {
				b := must.Get(signer.EventSign([]byte(message))).Bytes()
				return nonceOf(b, b[challengeSize:], car.key.y)
			})
			// The table is the issuer's, so it can change a row between two openings.
			for i, row := range []struct {
				request *JoinRequest
				x       Exponent
			}{{car.request, Exponent{}}, {car.request, x.Bytes()}, {other.request, x.Bytes()}} {
				draw(fmt.Sprint("proof ", event, message, i), func() consttime.Scalar {
					b := must.Get(w.opener.Prove(sender, row.request, row.x)).Bytes()[pointSize:]
					return nonceOf(b, b[challengeSize:], w.opener.ξ)
				})
			}
		}
	}
	for _, vehicle := range []VehicleID{{"A"}, {"B"}} {
		draw("join "+vehicle.id, func() consttime.Scalar {
			b := must.Get(car.key.Join(w.group, vehicle)).Bytes()[pointSize:]
			return nonceOf(b, b[challengeSize:], car.key.y)
		})
	}
}

func TestPrintingShowsNoSecret(t *testing.T) {
	w := newWorld(t)
	car := w.enrol("A", 0)
	signer, _ := car.greet(w.event(0, "e"), nil)
	type hidden struct{ value any } // fmt cannot call methods through an unexported field
	var out bytes.Buffer
	for _, v := range []any{w.issuer, *w.issuer, w.opener, *w.opener, car.key, *car.key, car.credential, car.member, signer} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d"} {
			fmt.Fprintf(&out, verb+verb, v, hidden{v})
		}
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		out.Write(must.Get(json.Marshal(v)))
	}
	x := car.credential.Exponent()
	for _, s := range []secret{w.issuer.γ, w.opener.ξ, car.key.y, hide(consttime.Reduce(x[:]))} {
		b := s.bytes()[4:12]
		limbs := strings.Trim(fmt.Sprintf("%d", s()), "{[]}")
		for _, form := range []string{string(b), fmt.Sprintf("%x", b), strings.Trim(fmt.Sprintf("%d", b), "[]"), strings.Fields(limbs)[0]} {
			if strings.Contains(out.String(), form) {
				t.Errorf("the output holds a secret as %q", form)
			}
		}
	}
	if got, want := fmt.Sprintf("%#v %d", w.issuer, *w.opener), fmt.Sprint(w.group.IssuerKey(), w.group.OpenerKey()); got != want {
		t.Errorf("keys print as %s, want their fingerprints %s", got, want)
	}
}
