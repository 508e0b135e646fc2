package merklelog

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

var noon = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)

func opening() *Opening {
	salt := Salt{1}
	return &Opening{
		Subject: Subject(salt, aee.GroupID{2}, 3, []byte("event"), []byte("message"), []byte("signature")),
		Vehicle: Commit(salt, must.Get(aee.ParseVehicleID("UNIT-7"))),
		Warrant: "W-17", Filer: "example.org/desk-1", Filed: noon, Expires: noon.Add(time.Hour),
		ApprovalsNeeded: 1, Approvals: []Approval{{"example.org/desk-2", noon}},
	}
}

func everyKind() []*Entry {
	var entries []*Entry
	for _, body := range []Body{
		&Filing{opening().Subject, "W-17", "two lines,\n<ü>", noon.Add(time.Hour), 1},
		&Decision{true, "warrant seen"},
		&Failure{"registration_missing"},
		opening(),
		&Release{3},
		&Withdrawal{"closed"},
		&Restart{"cited\n", "left\n", "restored from a backup"},
	} {
		entries = append(entries, &Entry{noon, "case-1", "example.org/desk-1", body})
	}
	return entries
}

// The files in testdata/v1 were written by the first release and never change.
func TestFirstRelease(t *testing.T) {
	leaves := bytes.Split(bytes.TrimSpace(must.Get(os.ReadFile("testdata/v1/entries.jsonl"))), []byte("\n"))
	var entries []*Entry
	var stored []tlog.Hash
	hashes := tlog.HashReaderFunc(func(indexes []int64) (found []tlog.Hash, _ error) {
		for _, i := range indexes {
			found = append(found, stored[i])
		}
		return found, nil
	})
	for i, leaf := range leaves {
		entries = append(entries, must.Get(ParseEntry(leaf)))
		stored = append(stored, must.Get(tlog.StoredHashes(int64(i), leaf, hashes))...)
	}
	if diff := cmp.Diff(everyKind(), entries); diff != "" {
		t.Errorf("entries (-want +got):\n%s", diff)
	}

	key := must.Get(ParseKey(must.Get(os.ReadFile("testdata/v1/log.key"))))
	size := int64(len(leaves))
	signed := must.Get(key.Sign(Checkpoint{key.Name(), tlog.Tree{N: size, Hash: must.Get(tlog.TreeHash(size, hashes))}}))
	if want := must.Get(os.ReadFile("testdata/v1/checkpoint")); !bytes.Equal(signed, want) {
		t.Errorf("checkpoint:\n%s\nwant:\n%s", signed, want)
	}
}

func TestEntryRefusals(t *testing.T) {
	leaf := string(must.Get(everyKind()[3].Marshal()))
	for _, edit := range [][2]string{
		{"entry/1", "entry/2"},
		{`"kind":"opening"`, `"kind":"filing"`},
		{`"kind":"opening"`, `"kind":"other"`},
		{`"warrant"`, `"extra":1,"warrant"`},
		{`"warrant"`, `"Warrant":"other","warrant"`},
		{`"subject":"`, `"subject":"00`},
	} {
		if _, err := ParseEntry([]byte(strings.Replace(leaf, edit[0], edit[1], 1))); err == nil {
			t.Errorf("accepted %s in place of %s", edit[1], edit[0])
		}
	}
	for _, body := range []Body{nil, (*Release)(nil), &Withdrawal{strings.Repeat("x", MaxEntrySize)}} {
		if _, err := (&Entry{Time: noon, Body: body}).Marshal(); err == nil {
			t.Errorf("wrote an unreadable %T", body)
		}
	}
}

func TestAuthorised(t *testing.T) {
	if err := opening().Authorised(noon); err != nil {
		t.Fatal(err)
	}
	for name, spoil := range map[string]func(*Opening){
		"no warrant":       func(o *Opening) { o.Warrant = "" },
		"none needed":      func(o *Opening) { o.ApprovalsNeeded, o.Approvals = 0, nil },
		"own approval":     func(o *Opening) { o.Approvals[0].Approver = o.Filer },
		"one person twice": func(o *Opening) { o.ApprovalsNeeded, o.Approvals = 2, append(o.Approvals, o.Approvals...) },
		"expired":          func(o *Opening) { o.Expires = noon.Add(-time.Second) },
	} {
		o := opening()
		if spoil(o); o.Authorised(noon) == nil {
			t.Errorf("%s: authorised", name)
		}
	}
}

func TestCheckpointNeedsItsOwnKey(t *testing.T) {
	key, namesake, other := must.Get(GenerateKey("a.example/log")), must.Get(GenerateKey("a.example/log")), must.Get(GenerateKey("b.example/log"))
	trusted := []note.Verifier{other.Verifier(), key.Verifier()}
	c := Checkpoint{NextOrigin(NextOrigin(key.Name())), tlog.Tree{N: 7, Hash: tlog.Hash{1}}}
	if c.Origin != "a.example/log/restart-2" {
		t.Errorf("origin %s after two restarts", c.Origin)
	}
	witnessed := must.Get(note.Sign(&note.Note{Text: c.text() + "extension\n"}, key.signer, namesake.signer))
	for _, signed := range [][]byte{must.Get(key.Sign(c)), witnessed} {
		if got, err := OpenCheckpoint(signed, trusted); err != nil || got != c {
			t.Errorf("got %v, %v", got, err)
		}
	}
	for name, signed := range map[string][]byte{
		"untrusted key":     must.Get(namesake.Sign(c)),
		"another log's key": must.Get(note.Sign(&note.Note{Text: c.text()}, other.signer)),
		"edited":            bytes.Replace(must.Get(key.Sign(c)), []byte("\n7\n"), []byte("\n8\n"), 1),
		"unsigned":          []byte(c.text()),
	} {
		if _, err := OpenCheckpoint(signed, trusted); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	if _, err := other.Sign(c); err == nil {
		t.Error("a key signed for another log")
	}
}

func TestKeyFile(t *testing.T) {
	key := must.Get(GenerateKey("a.example/log"))
	secret := strings.TrimSpace(string(key.Marshal()))
	if again := must.Get(ParseKey([]byte("\ufeff" + secret + "\r\n"))); again.Public() != key.Public() {
		t.Error("saving on Windows changed the key")
	}
	_, err := ParseKey([]byte(secret + "x"))
	if shown := fmt.Sprintf("%v %+v %#v %v", key, *key, *key, err); err == nil || strings.Contains(shown, secret[len(secret)-20:]) {
		t.Errorf("printed %s", shown)
	}
	for _, name := range []string{"", "a b", "a+b", "a/restart-1"} {
		if _, err := GenerateKey(name); err == nil {
			t.Errorf("accepted the name %q", name)
		}
	}
}

func FuzzParseEntry(f *testing.F) {
	for _, e := range everyKind() {
		f.Add(must.Get(e.Marshal()))
	}
	f.Fuzz(func(t *testing.T, leaf []byte) {
		e, err := ParseEntry(leaf)
		if err != nil {
			return
		}
		// Escaping can take an entry past its limit.
		if again, err := e.Marshal(); err == nil && !cmp.Equal(e, must.Get(ParseEntry(again))) {
			t.Fatalf("%s reads back differently", again)
		}
	})
}

func FuzzPeekCheckpoint(f *testing.F) {
	f.Add(must.Get(os.ReadFile("testdata/v1/checkpoint")))
	f.Fuzz(func(t *testing.T, signed []byte) {
		if c, err := PeekCheckpoint(signed); err == nil && !bytes.HasPrefix(signed, []byte(c.text())) {
			t.Fatalf("read as %q", c.text())
		}
	})
}

func FuzzParseKey(f *testing.F) {
	f.Add(must.Get(os.ReadFile("testdata/v1/log.key")))
	f.Fuzz(func(t *testing.T, data []byte) {
		if key, err := ParseKey(data); err == nil && must.Get(ParseKey(key.Marshal())).Public() != key.Public() {
			t.Fatal("the key reads back differently")
		}
	})
}

func TestASecondSpellingIsNoSecondPerson(t *testing.T) {
	own, twice := opening(), opening()
	own.Approvals[0].Approver = strings.ToUpper(own.Filer)
	twice.ApprovalsNeeded, twice.Approvals = 2, append(twice.Approvals, Approval{"example.org/DESK-2", noon})
	for _, o := range []*Opening{own, twice} {
		if o.Authorised(noon) == nil {
			t.Errorf("%s's opening is authorised by %v", o.Filer, o.Approvals)
		}
	}
}
