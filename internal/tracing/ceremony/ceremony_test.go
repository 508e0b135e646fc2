package ceremony

import (
	"bytes"
	"crypto/hpke"
	"encoding/pem"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

var names = []string{"a.example/t", "b.example/t", "c.example/t"}

// A meeting is a ceremony of 2 of 3, in which everyone has dealt.
type meeting struct {
	dirs   []Directory
	cards  []*File
	roster *Roster
	deals  []*File
}

func join(t testing.TB, plan Plan) *meeting {
	m := new(meeting)
	for _, name := range names {
		dir := Directory{Path: t.TempDir()}
		m.dirs, m.cards = append(m.dirs, dir), append(m.cards, must.Get(dir.Join(name)))
	}
	plan.Threshold, plan.Cards = 2, m.cards
	m.roster = must.Get(NewRoster(plan))
	return m
}

func newMeeting(t testing.TB) *meeting {
	m := join(t, Plan{})
	for _, dir := range m.dirs {
		m.deals = append(m.deals, must.Get(dir.Deal(m.roster)))
	}
	return m
}

func (m *meeting) confirm(t testing.TB, at int, deals []*File) *File {
	confirmation, _, err := m.dirs[at].Accept(m.roster, deals)
	must.Succeed(t, err)
	return confirmation
}

func (m *meeting) finish(t testing.TB) *aee.Quorum {
	return must.Get(m.roster.Assemble([]*File{m.confirm(t, 0, m.deals), m.confirm(t, 1, m.deals), m.confirm(t, 2, m.deals)}))
}

// resigned returns a file as its author would send it after an edit.
func resigned[W any](f *File, dir Directory, edit func(*W)) *File {
	w := must.Get(decode[W](f))
	edit(w)
	return newFile("edited", f.kind, w, signedBy(must.Get(dir.signingKey())))
}

func wantBlamed(t *testing.T, err error, name, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want %s blamed with %q", err, name, cause)
	}
}

func TestAWrongDealNamesItsDealer(t *testing.T) {
	m := newMeeting(t)
	other := must.Get(NewRoster(Plan{Threshold: 2, Cards: m.cards}))
	first := must.Get(decode[wireDeal](m.deals[0]))
	edited := func(edit func(*wireDeal)) []*File { return []*File{resigned(m.deals[1], m.dirs[1], edit)} }
	wrong := sharing.Random().Bytes()
	for cause, sent := range map[string][]*File{
		"is missing":           nil,
		"is stale":             {must.Get(m.dirs[1].Deal(other))},
		"is the same":          {m.deals[1], m.deals[1]},
		"and differs":          {m.deals[1], edited(func(w *wireDeal) { w.Proof[0] ^= 1 })[0]},
		"was altered":          {resigned(m.deals[1], m.dirs[2], func(*wireDeal) {})},
		"knows the constant":   edited(func(w *wireDeal) { w.Commitments, w.Proof = first.Commitments, first.Proof }),
		"bytes of commitments": edited(func(w *wireDeal) { w.Commitments = slices.Repeat(w.Commitments, 2) }),
		"for each trustee":     edited(func(w *wireDeal) { w.Values = w.Values[1:] }),
		"cannot be decrypted":  edited(func(w *wireDeal) { w.Values = first.Values }),
		"does not match": edited(func(w *wireDeal) {
			w.Values[0] = must.Get(hpke.Seal(m.roster.cards[0].ceremonyKey, kdf, aead, m.roster.context(2, 1), wrong[:]))
		}),
	} {
		_, _, err := m.dirs[0].Accept(m.roster, append([]*File{m.deals[0], m.deals[2]}, sent...))
		wantBlamed(t, err, names[1], cause)
	}
	if q := m.finish(t); q.WasSplit() {
		t.Error("a generated key counts as split")
	}
}

func TestAnyAlteredByteNamesTheDealer(t *testing.T) {
	m := newMeeting(t)
	path, saved := filepath.Join(t.TempDir(), "received"), m.deals[1].PEM()
	for at := len("-----BEGIN AEE CEREMONY DEAL-----\n"); at < len(saved)-40; at += 7 {
		altered := slices.Clone(saved)
		altered[at] ^= 2
		must.Succeed(t, os.WriteFile(path, altered, 0o600))
		_, err := m.roster.checkDeals(append(must.Get(Read(KindDeal, path)), m.deals[0], m.deals[2]))
		wantBlamed(t, err, names[1], "")
	}
}

func TestOnlyEqualConfirmationsMakeAQuorum(t *testing.T) {
	m := newMeeting(t)
	second := must.Get(m.roster.newDeal(m.roster.dealers[1], sharing.Random(), signedBy(must.Get(m.dirs[1].signingKey()))))
	a, b := m.confirm(t, 0, m.deals), m.confirm(t, 1, m.deals)
	deceived := m.confirm(t, 2, []*File{m.deals[0], second, m.deals[2]})
	lying := resigned(deceived, m.dirs[2], func(w *wireConfirmation) { w.Deals[1] = m.deals[1].fingerprint() })

	_, err := m.roster.Assemble([]*File{a, b, deceived})
	wantBlamed(t, err, "deals from "+names[1], "against "+names[2])
	_, err = m.roster.Assemble([]*File{a, b, lying})
	wantBlamed(t, err, "against "+names[2], "different quorums")
	_, err = m.roster.Assemble([]*File{a, b})
	wantBlamed(t, err, names[2], "is missing")
}

func TestStepsCanBeRepeated(t *testing.T) {
	m := newMeeting(t)
	dir := m.dirs[0]
	card, deal := must.Get(dir.Join(names[0])), must.Get(dir.Deal(m.roster))
	if !bytes.Equal(card.PEM(), m.cards[0].PEM()) || !bytes.Equal(deal.PEM(), m.deals[0].PEM()) || deal.Name != m.deals[0].Name {
		t.Error("a repeated step gave another file")
	}
	ceremonyKey := must.Get(os.ReadFile(dir.path(ceremonyKeyFile)))
	confirmation := m.confirm(t, 0, m.deals)
	for _, crashedBeforeDestroying := range []bool{true, false} {
		if crashedBeforeDestroying {
			must.Succeed(t, os.WriteFile(dir.path(ceremonyKeyFile), ceremonyKey, 0o600))
		}
		again := m.confirm(t, 0, m.deals)
		if _, err := os.Stat(dir.path(ceremonyKeyFile)); !errors.Is(err, fs.ErrNotExist) || !bytes.Equal(again.PEM(), confirmation.PEM()) {
			t.Errorf("another confirmation, or the ceremony key is left: %v", err)
		}
	}
	_, err := dir.Review(must.Get(NewRoster(Plan{Threshold: 2, Cards: m.cards})))
	wantBlamed(t, err, names[0], "is stale")

	// The key of the next ceremony outlives a repeated step of this one.
	next := must.Get(NewRoster(Plan{Threshold: 2, Cards: []*File{must.Get(dir.Join(names[0])), m.cards[1]}}))
	m.confirm(t, 0, m.deals)
	_, err = dir.Review(next)
	must.Succeed(t, err)
}

func TestAnImpostorsCardIsNoticed(t *testing.T) {
	m := newMeeting(t)
	impostor := must.Get(Directory{Path: t.TempDir()}.Join(names[0]))
	_, err := m.dirs[0].Review(must.Get(NewRoster(Plan{Threshold: 2, Cards: []*File{impostor, m.cards[1]}})))
	wantBlamed(t, err, signingKeyFile, "not to deal")
	_, err = NewRoster(Plan{Threshold: 2, Cards: append(m.cards, impostor)})
	wantBlamed(t, err, names[0], "twice")
	swapped := resigned(impostor, m.dirs[1], func(w *wireCard) { w.Key = m.roster.cards[0].Key[:] })
	_, err = NewRoster(Plan{Threshold: 2, Cards: []*File{swapped, m.cards[1]}})
	wantBlamed(t, err, names[0], "was altered")
}

func TestSplittingAndResharingKeepTheKey(t *testing.T) {
	key, holder := aee.GenerateOpenerKey(), Directory{Path: t.TempDir()}
	old := join(t, Plan{Split: key.Public()})
	if _, err := holder.Split(old.roster, aee.GenerateOpenerKey()); err == nil {
		t.Error("another key was split")
	}
	old.deals = []*File{must.Get(holder.Split(old.roster, key))}
	predecessor := old.finish(t)

	m := join(t, Plan{Reshare: predecessor, Dealers: []string{names[2], names[0]}})
	_, err := old.dirs[1].Deal(m.roster)
	wantBlamed(t, err, names[1], "does not deal")
	m.deals = []*File{must.Get(old.dirs[0].Deal(m.roster)), must.Get(old.dirs[2].Deal(m.roster))}
	cheat := must.Get(m.roster.newDeal(m.roster.dealers[1], sharing.Random(), signedBy(must.Get(old.dirs[2].signingKey()))))
	_, _, err = m.dirs[0].Accept(m.roster, []*File{m.deals[0], cheat})
	wantBlamed(t, err, names[2], "another secret")

	q := m.finish(t)
	if !q.OpenerKey().Equal(key.Public()) || !q.WasSplit() || q.ID() == predecessor.ID() {
		t.Errorf("quorum %s has the key %s", q, q.OpenerKey())
	}
	pair := []sharing.Index{2, 3}
	ξ2, ξ3 := secretOf(must.Get(m.dirs[1].share(q))), secretOf(must.Get(m.dirs[2].share(q)))
	if ξ := sharing.Lagrange(2, pair).Times(ξ2).Add(sharing.Lagrange(3, pair).Times(ξ3)).Bytes(); !bytes.Equal(ξ[:], key.Bytes()) {
		t.Error("two of the new shares do not give the key")
	}
}

func TestADrillTakesOnlyFreshProofs(t *testing.T) {
	m := newMeeting(t)
	q := m.finish(t)
	earlier, drill := NewDrill(q, time.Unix(0, 0)), NewDrill(q, time.Unix(0, 0))
	good, old := must.Get(m.dirs[0].Answer(drill)), must.Get(m.dirs[1].Answer(earlier))
	replayed := resigned(old, m.dirs[1], func(w *wireAnswer) { w.To = drill.file.fingerprint() })
	copied := resigned(good, m.dirs[1], func(w *wireAnswer) { w.Author = names[1] })
	for _, bad := range []*File{old, replayed, copied} {
		proved, err := drill.Check([]*File{bad, good})
		if wantBlamed(t, err, names[1], names[2]); len(proved) != 1 || proved[0].Name != names[0] {
			t.Errorf("proved: %v", proved)
		}
	}
}

func FuzzFile(f *testing.F) {
	m := newMeeting(f)
	for _, file := range []*File{m.cards[0], m.roster.file, m.deals[0], m.confirm(f, 0, m.deals), NewDrill(m.finish(f), time.Now()).file} {
		f.Add(string(file.kind), file.body())
	}
	f.Fuzz(func(t *testing.T, kind string, body []byte) {
		if _, err := Explain(&pem.Block{Type: kind, Bytes: body}); err != nil {
			return
		}
		file := must.Get(parseBody("fuzzed", KindDeal, body))
		if _, err := m.roster.checkDeals([]*File{file, m.deals[1], m.deals[2]}); err == nil && !bytes.Equal(file.content, m.deals[0].content) {
			t.Error("a deal that its dealer did not sign is accepted")
		}
	})
}
