package evidence_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// A logged is a known-good file with the opening that a log holds for it.
type logged struct {
	file    *evidence.File
	key     *merklelog.Key
	entry   *merklelog.Entry
	opening *merklelog.Opening
}

var salt = merklelog.Salt{7}

func newLogged(key *merklelog.Key) *logged {
	f, noon := must.Get(evidence.Parse(vector("accept-ordinary"))), time.Date(2026, 2, 2, 12, 0, 0, 0, time.UTC)
	o := &merklelog.Opening{
		Subject: merklelog.Subject(salt, f.Group.ID(), f.Epoch, f.Event, f.Message, f.Signature),
		Vehicle: merklelog.Commit(salt, f.Vehicle),
		Warrant: "W-17", Filer: "example.org/desk-1", Filed: noon, Expires: noon.Add(time.Hour),
		ApprovalsNeeded: 1, Approvals: []merklelog.Approval{{Approver: "example.org/desk-2", Time: noon}},
	}
	return &logged{f, key, &merklelog.Entry{Time: noon, Case: "case-1", Actor: o.Filer, Body: o}, o}
}

// prove makes the entry the second of a log of two.
func (l *logged) prove() {
	leaf, first := must.Get(l.entry.Marshal()), tlog.RecordHash([]byte("first"))
	head := merklelog.Checkpoint{Origin: l.key.Name(), Tree: tlog.Tree{N: 2, Hash: tlog.NodeHash(first, tlog.RecordHash(leaf))}}
	l.file.Log = &evidence.LogProof{
		Entry: string(leaf), Index: 1, Hashes: [][32]byte{first}, Checkpoint: string(must.Get(l.key.Sign(head))), Salt: salt,
	}
}

func trustWith(t *testing.T, key *merklelog.Key) *trust.Directory {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/vectors/trust")); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "log.pub"), []byte(key.Public()), 0o644); err != nil {
		t.Fatal(err)
	}
	return must.Get(trust.Load(dir))
}

func TestLogInAnotherShape(t *testing.T) {
	keyless, keyed := vectorTrust(), trustWith(t, must.Get(merklelog.GenerateKey("example.org/log")))
	for _, shape := range []string{`null`, `7`, `"text"`, `[]`, `{}`, `{"entry": {"x": [1]}}`} {
		wantVerdict(t, evidence.Judge(keyless, withMember(`"log" : `+shape)), holds)
		wantVerdict(t, evidence.Judge(keyed, withMember(`"log" : `+shape)), evidence.CheckLog)
	}
	wantVerdict(t, evidence.Judge(keyless, withMember(`"log": {"a": 1, "A": 2}`)), evidence.CheckFormat)
}

func TestLog(t *testing.T) {
	key := must.Get(merklelog.GenerateKey("example.org/log"))
	dir := trustWith(t, key)
	judge := func(l *logged) *evidence.Verdict { return evidence.Judge(dir, must.Get(l.file.Marshal())) }

	l := newLogged(key)
	l.prove()
	wantVerdict(t, judge(l), holds)
	if o := judge(l).Finding.Opening; o.Warrant != "W-17" || o.Approvals[0].Approver != "example.org/desk-2" {
		t.Errorf("opening %+v", o)
	}
	unchecked := evidence.Judge(vectorTrust(), must.Get(l.file.Marshal()))
	if wantVerdict(t, unchecked, holds); unchecked.Finding.Opening != nil || unchecked.Checks[8].Status != evidence.Unchecked {
		t.Errorf("without log.pub: %+v, %+v", unchecked.Checks[8], unchecked.Finding.Opening)
	}

	for name, cheat := range map[string]func(*logged){
		"another key":       func(l *logged) { l.key = must.Get(merklelog.GenerateKey(key.Name())) },
		"another signature": func(l *logged) { l.opening.Subject[0] ^= 1 },
		"another vehicle":   func(l *logged) { l.opening.Vehicle = merklelog.Commit(salt, must.Get(aee.ParseVehicleID("UNIT-7"))) },
		"own approval":      func(l *logged) { l.opening.Approvals[0].Approver = l.opening.Filer },
		"after the expiry":  func(l *logged) { l.entry.Time = l.opening.Expires.Add(time.Second) },
		"no opening":        func(l *logged) { l.entry.Body = &merklelog.Filing{Subject: l.opening.Subject} },
	} {
		t.Run("logged with "+name, func(t *testing.T) {
			l := newLogged(key)
			cheat(l)
			l.prove()
			wantVerdict(t, judge(l), evidence.CheckLog)
		})
	}
	for name, edit := range map[string]func(*evidence.File){
		"removed":    func(f *evidence.File) { f.Log = nil },
		"warrant":    func(f *evidence.File) { f.Log.Entry = strings.Replace(f.Log.Entry, "W-17", "W-18", 1) },
		"index":      func(f *evidence.File) { f.Log.Index = 0 },
		"huge index": func(f *evidence.File) { f.Log.Index = 1<<63 - 1 },
		"hashes":     func(f *evidence.File) { f.Log.Hashes = nil },
		"salt":       func(f *evidence.File) { f.Log.Salt[0] ^= 1 },
	} {
		t.Run("edited afterwards: "+name, func(t *testing.T) {
			l := newLogged(key)
			l.prove()
			edit(l.file)
			wantVerdict(t, judge(l), evidence.CheckLog)
		})
	}
}
