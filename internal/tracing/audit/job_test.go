package audit

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

func write(t *testing.T, dir, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must.Succeed(t, os.WriteFile(path, data, 0o600))
	return path
}

// newJob returns a first audit, whose group the quorums serve if there are any.
func newJob(t *testing.T, quorums ...*aee.Quorum) Job {
	dir, opener := t.TempDir(), aee.GenerateOpenerKey().Public()
	var pem []byte
	for _, q := range quorums {
		pem, opener = append(pem, q.MarshalPEM()...), q.OpenerKey()
		write(t, dir, "quorums.pem", pem)
	}
	group := must.Get(aee.NewGroup(aee.Schedule{Start: noon, Epoch: time.Hour, Slot: time.Minute}, aee.GenerateIssuerKey().Public(), opener))
	write(t, dir, "group.pem", aee.MarshalPEM(group))
	write(t, dir, "log.pub", []byte(key.Public()))
	return Job{Trust: must.Get(trust.Load(dir)), State: filepath.Join(t.TempDir(), "state"), Now: noon}
}

// acknowledge runs a job, and returns its new findings.
func acknowledge(t *testing.T, job Job, source Source) (fresh []string) {
	t.Helper()
	result, err := job.Run(t.Context(), source)
	must.Succeed(t, err)
	for _, f := range result.Findings {
		if f.New {
			fresh = append(fresh, f.Text)
		}
	}
	must.Succeed(t, result.Remember())
	return fresh
}

func wantOne(t *testing.T, found []string, want string) {
	t.Helper()
	if want == "" && len(found) > 0 || want != "" && (len(found) != 1 || !strings.Contains(found[0], want)) {
		t.Errorf("found %q, want %q", found, want)
	}
}

func TestEachNewlyShownDivergenceFailsOnce(t *testing.T) {
	old, other := filings("A", 8), filings("B", 8)
	// The second restart cites 5 entries of the first, and keeps 3 of the log before.
	source, job := restarted(sign(second, old[:5]), sign(first, old[:3]), old[:3]), newJob(t)
	wantOne(t, acknowledge(t, job, source), "break in the log")
	for name, test := range map[string]struct {
		shown []byte
		want  string
	}{
		"a head of the survivors":    {sign(first, old[:2]), ""},
		"the cited head":             {sign(second, old[:5]), ""},
		"a fork among the survivors": {sign(first, other[:2]), "has forked"},
		"a second such fork":         {sign(first, other[:3]), "has forked"},
		"a fork of the cited head":   {sign(second, other[:5]), "has forked"},
		"more than survive":          {sign(first, old[:4]), "signed for 4 entries, and 3 survive"},
		"more than was cited":        {sign(second, old), "signed for 8 entries, and 0 survive"},
	} {
		t.Run(name, func(t *testing.T) {
			job := job
			job.Compare = []string{write(t, t.TempDir(), "shown", test.shown)}
			wantOne(t, acknowledge(t, job, source), test.want)
			wantOne(t, acknowledge(t, job, source), "")
		})
	}
	// What was shown stays in the account of the restart.
	found := must.Get(job.Run(t.Context(), source)).Findings
	if len(found) != 1 || !strings.Contains(found[0].Text, "at least 9 are lost; the survivors are not the entries") {
		t.Errorf("found %v", found)
	}
	if _, err := merklelog.OpenCheckpoint(must.Get(os.ReadFile(job.State)), keys); err != nil {
		t.Errorf("the state is no plain checkpoint: %v", err)
	}
}

func TestAcknowledgingKeepsTheAuditorsOwnLostHead(t *testing.T) {
	old, job := filings("A", 6), newJob(t)
	acknowledge(t, job, serving(old))
	understated := restarted(sign(first, old[:2]), sign(first, old[:2]), old[:2])
	wantOne(t, acknowledge(t, job, understated), "at least 4 are lost")
	if found := must.Get(job.Run(t.Context(), understated)).Findings; len(found) != 1 || !strings.Contains(found[0].Text, "at least 4 are lost") {
		t.Errorf("the next audit found %v", found)
	}
}

func TestARestartPassesNoUnseenEntryAsAcknowledged(t *testing.T) {
	old := filings("A", 2)
	spoilt := [][]byte{old[0], []byte("not an entry")}
	for _, last := range []merklelog.Checkpoint{head(first, old), head(second, old)} {
		source := restarted(must.Get(key.Sign(last)), sign(first, spoilt), spoilt)
		found := must.Get(Run(t.Context(), source, Config{Keys: keys, Last: last})).Findings
		if len(found) != 2 || !found[0].New || !found[1].New {
			t.Errorf("after %s: found %v", last.Origin, found)
		}
	}
}

func TestEvidenceMustBeInTheLogWithItsRelease(t *testing.T) {
	whole := encode(lawful()...)
	evidence := Opening{head(first, whole[:4]), 3, tlog.RecordHash(whole[3])}
	for want, source := range map[string]opener{
		"":                  restarted(sign(first, whole), sign(first, whole), whole),
		"holds no release":  serving(whole[:4]),
		"is not in the log": restarted(sign(first, whole[:4]), sign(first, whole[:3]), whole[:3]),
	} {
		var found []string
		for _, f := range must.Get(Run(t.Context(), source, Config{Keys: keys, Evidence: []Opening{evidence}})).Findings {
			if f.Divergence.Opening == evidence.Index {
				found = append(found, f.Text)
			}
		}
		wantOne(t, found, want)
	}
	if _, err := Run(t.Context(), serving(filings("A", 5)), Config{Keys: keys, Evidence: []Opening{evidence}}); !errors.Is(err, ErrForked) {
		t.Errorf("on another branch: %v", err)
	}
}

func TestEvidenceIsVerifiedBeforeItAccusesTheLog(t *testing.T) {
	const samples = "../../../pkg/aee/evidence/testdata/v1/"
	keys, data := must.Get(trust.Load(samples+"trust")).LogKeys(), must.Get(os.ReadFile(samples+"evidence.json"))
	if shown, err := readShown(samples+"evidence.json", keys); err != nil || shown.Opening == nil {
		t.Errorf("the released sample gave %+v, %v", shown, err)
	}
	altered := write(t, t.TempDir(), "altered", bytes.Replace(data, []byte(`\"warrant\":\"`), []byte(`\"warrant\":\"X`), 1))
	if _, err := readShown(altered, keys); err == nil || !strings.Contains(err.Error(), "was altered") {
		t.Errorf("an altered entry gave %v", err)
	}
}

func TestAFalseHistoryLeavesItsProof(t *testing.T) {
	job, forked := newJob(t), serving(filings("B", 2))
	acknowledge(t, job, serving(filings("A", 2)))
	job.Out = filepath.Join(t.TempDir(), "entries")
	if _, err := job.Run(t.Context(), forked); !errors.Is(err, ErrForked) {
		t.Fatal(err)
	}
	kept := must.Get(filepath.Glob(job.State + ".disputed-*"))
	if len(kept) != 1 || !bytes.Equal(must.Get(os.ReadFile(kept[0])), forked.signed) {
		t.Errorf("kept %v", kept)
	}
	if left := must.Get(os.ReadDir(filepath.Dir(job.Out))); len(left) > 0 {
		t.Errorf("unverified entries were saved: %v", left)
	}
}

func TestSavedEntriesAreCheckedAgainstTheirCheckpoints(t *testing.T) {
	old, job, dir := filings("A", 3), newJob(t), t.TempDir()
	source := restarted(sign(first, old), sign(first, old), old)
	job.Out = filepath.Join(dir, "entries")
	acknowledge(t, job, source)
	for name, origin := range map[string]string{"entries": second, "entries.log-0": first} {
		lines := bytes.Split(bytes.TrimSpace(must.Get(os.ReadFile(filepath.Join(dir, name)))), []byte("\n"))
		if !bytes.Equal(must.Get(os.ReadFile(filepath.Join(dir, name+".checkpoint"))), sign(origin, lines)) {
			t.Errorf("%s does not hash to its checkpoint", name)
		}
	}
	for want, lines := range map[string][][]byte{
		"":                      old,
		ErrChanged.Error():      {old[0], old[2], old[1]},
		ErrDropped.Error():      old[:2],
		"more than the 3 entri": slices.Concat(old, old[:1]),
	} {
		write(t, dir, "entries.log-0", bytes.Join(lines, []byte("\r\n")))
		if _, err := job.RunSaved(t.Context(), job.Out); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAStateThatCannotBeReadIsNoFirstAudit(t *testing.T) {
	job := newJob(t)
	must.Succeed(t, os.Symlink("unmounted", job.State))
	if _, err := job.Run(t.Context(), serving(filings("A", 1))); err == nil {
		t.Error("a dangling link passed for a first audit")
	}
}

func TestStoredStatesOpen(t *testing.T) {
	const released = "../merklelog/testdata/v1/"
	keys := slices.Clone(keys)
	keys[0] = must.Get(merklelog.ParseKey(must.Get(os.ReadFile(released + "log.key")))).Verifier()
	if s, err := loadState(released+"checkpoint", keys); err != nil || s.last.Head.Tree.N == 0 {
		t.Errorf("the first release's state gave %+v, %v", s, err)
	}
	if s, err := loadState("testdata/v2/state", keys); err != nil || len(s.acknowledged) != 2 || s.acknowledged[1].Opening != 2 {
		t.Errorf("a state with divergences gave %+v, %v", s, err)
	}
}

func FuzzAuditorsFiles(f *testing.F) {
	f.Add(sign(first, filings("A", 1)))
	f.Add(must.Get(os.ReadFile("testdata/v2/state.acknowledged")))
	f.Fuzz(func(t *testing.T, data []byte) {
		var s state
		if s.parseAcknowledged(data, keys) == nil && len(s.acknowledged) != len(s.proofs) {
			t.Fatalf("%d divergences with %d proofs", len(s.acknowledged), len(s.proofs))
		}
		if head, err := merklelog.OpenCheckpoint(restore(string(data)), keys); err == nil && head.Tree.N != 1 {
			t.Fatalf("restored a head that was never signed: %v", head)
		}
	})
}
