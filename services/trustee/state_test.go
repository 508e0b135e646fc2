package trustee_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/preflight"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/services/trustee"
)

func TestTheHeadAndTheOrderAreOnDiskBeforeTheShare(t *testing.T) {
	w, arrivals := newWorld(t), 0
	w.onShare = func(req *aeev1.SubmitShareRequest) error {
		served := w.journal(trustee.Served)
		if len(served) != 1 || !bytes.Equal(served[0].Order.ID[:], req.GetOrderId()) || !bytes.Equal(must.Get(os.ReadFile(w.inState("head.checkpoint"))), w.sign()) {
			t.Errorf("a share arrived when the journal had %+v", served)
		}
		if arrivals++; arrivals == 1 {
			return errors.New("the answer is lost")
		}
		return nil
	}
	w.start().wantShare(w.offer(), true)
	w.wantMetric("aee_trustee_shares_total", 1)
}

func TestNoShareIsGivenWhileTheStateCannotBeWritten(t *testing.T) {
	// A directory cannot be replaced, and a link to itself cannot be opened.
	for name, block := range map[string]func(path string) error{
		"head.checkpoint": func(path string) error { return os.Mkdir(path, 0o700) },
		"journal.lock":    func(path string) error { return os.Symlink(path, path) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t).start()
			path := w.inState(name)
			must.Succeed(t, errors.Join(os.Remove(path), block(path)))
			o := w.offer()
			w.wantShare(o, false)
			must.Succeed(t, os.Remove(path))
			w.wantShare(o, true)
		})
	}
}

func TestARecordThatACrashCutShort(t *testing.T) {
	w := newWorld(t)
	w.start().wantShare(w.offer(), true)
	w.stop()
	whole := must.Get(os.ReadFile(w.inState("journal.jsonl")))
	for cut, want := range map[int]struct{ served, repaired int }{1: {1, 0}, 40: {0, 1}} {
		must.Succeed(t, os.WriteFile(w.inState("journal.jsonl"), whole[:len(whole)-cut], 0o600))
		w.start().stop()
		if served, repaired := len(w.journal(trustee.Served)), len(w.journal(trustee.Repaired)); served != want.served || repaired != want.repaired {
			t.Errorf("%d bytes short: %d served and %d repaired", cut, served, repaired)
		}
	}
}

// Start and Check must both name each fault.
func TestWhatStopsAStart(t *testing.T) {
	other := kit.Quorum.Directories[1].Path
	remove := func(name string) func(*world) { return func(w *world) { must.Do(os.Remove(w.inState(name))) } }
	distrust := func(name string) func(*world) {
		return func(w *world) { must.Do(os.Remove(filepath.Join(w.config.Trust, name))) }
	}
	for want, spoil := range map[string]func(*world){
		"journal.jsonl: no such file": remove("journal.jsonl"),
		"older than the journal":      remove("head.checkpoint"),
		"creation is missing":         func(w *world) { must.Do(os.Truncate(w.inState("journal.jsonl"), 0)) },
		"journal.jsonl, line 2": func(w *world) {
			path := w.inState("journal.jsonl")
			must.Do(os.WriteFile(path, bytes.Replace(must.Get(os.ReadFile(path)), []byte("served"), []byte("sorved"), 1), 0o600))
		},
		"is the journal of": func(w *world) {
			w.config.Shares, w.config.TrusteeKey, w.config.Cert, w.config.Key = []string{other}, other+"/trustee.key", other+"/client.pem", other+"/client.key"
		},
		"a process for each trustee": func(w *world) { w.config.Shares = append(w.config.Shares, other) },
		"has no file share-":         func(w *world) { w.config.Shares = []string{w.config.Trust} },
		"is not the key that quorum": func(w *world) { w.config.TrusteeKey = other + "/trustee.key" },
		"is no Ed25519 key":          func(w *world) { w.config.TrusteeKey = w.config.Key },
		"but the share is that of":   func(w *world) { w.config.Cert, w.config.Key = other+"/client.pem", other+"/client.key" },
		"trustee/NAME": func(w *world) {
			w.config.Cert, w.config.Key = kit.Path("staff/auditor.pem"), kit.Path("staff/auditor.key")
		},
		"holds only":            func(w *world) { w.advance(10 * 365 * 24 * time.Hour) },
		"never from the opener": distrust("approver-roots.pem"),
		"log.pub":               distrust("log.pub"),
		"quorums.pem":           distrust("quorums.pem"),
		"cannot be negative":    func(w *world) { w.config.DailyLimit = -1 },
	} {
		t.Run(want, func(t *testing.T) {
			w := newWorld(t)
			w.start().wantShare(w.offer(), true)
			w.stop()
			spoil(w)
			var err error
			if w.server, err = trustee.Start(t.Context(), w.config); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("the start gave %v", err)
			}
			if found := problems(trustee.Check(t.Context(), w.config)); !strings.Contains(found, want) {
				t.Errorf("the check found %q", found)
			}
		})
	}
}

func problems(r *preflight.Report) string {
	var all strings.Builder
	for _, f := range r.Findings {
		if f.Level == preflight.Problem {
			all.WriteString(f.Detail + "; " + f.Remedy + "\n")
		}
	}
	return all.String()
}

func TestACheckChangesNothing(t *testing.T) {
	w := newWorld(t)
	w.offer()
	if found := problems(trustee.Check(t.Context(), w.config)); found != "" {
		t.Error(found)
	}
	w.do(func() {
		if _, err := os.Stat(w.config.State); err == nil || len(w.shares) > 0 || w.cosigned != nil {
			t.Error("the check stored or sent something")
		}
	})
}

func TestACheckWarnsOfApproverRootsThatAreTheOpeners(t *testing.T) {
	w := newWorld(t)
	warned := func() bool {
		return slices.ContainsFunc(trustee.Check(t.Context(), w.config).Findings, func(f preflight.Finding) bool {
			return strings.Contains(f.Detail+f.Remedy, "invent approvals")
		})
	}
	before := warned()
	must.Succeed(t, os.WriteFile(filepath.Join(w.config.Trust, "approver-roots.pem"), devpki.PEM(kit.OpenerStaff.Root()), 0o600))
	if after := warned(); before || !after {
		t.Errorf("it warned of the approvers' roots: %v, and of the opener's: %v", before, after)
	}
}

func TestOneProcessAtATime(t *testing.T) {
	w := newWorld(t).start()
	if _, err := trustee.Start(t.Context(), w.config); err == nil || !strings.Contains(err.Error(), "another trustee process") {
		t.Errorf("a second start gave %v", err)
	}
}

// testdata/v1 is a state directory with every event. Never write it again.
func TestAStoredStateOpens(t *testing.T) {
	at := func() time.Time { return time.Date(2026, 3, 2, 13, 0, 0, 0, time.UTC) }
	s := must.Get(trustee.NewOperator("testdata/v1", "operator", at)).Status()
	if s.Origin != "opener.aee.test/log/restart-1" || s.Served != 2 || s.ServedLastDay != 2 || len(s.Waiting) != 1 || len(s.Lost) != 1 || s.Halt != nil {
		t.Errorf("the status is %+v", s)
	}
}

func FuzzJournal(f *testing.F) {
	f.Add(must.Get(os.ReadFile("testdata/v1/journal.jsonl")))
	head, dir := must.Get(os.ReadFile("testdata/v1/head.checkpoint")), f.TempDir()
	must.Do(os.WriteFile(filepath.Join(dir, "head.checkpoint"), head, 0o600))
	f.Fuzz(func(t *testing.T, journal []byte) {
		must.Succeed(t, os.WriteFile(filepath.Join(dir, "journal.jsonl"), journal, 0o600))
		if operator, err := trustee.NewOperator(dir, "operator", time.Now); err == nil {
			if s := operator.Status(); s.ServedLastDay > s.Served || s.Served > bytes.Count(journal, []byte("\n")) {
				t.Fatalf("the status is %+v", s)
			}
		}
	})
}
