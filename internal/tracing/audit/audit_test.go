package audit

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
	"golang.org/x/text/encoding/unicode"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

const (
	first  = "test.example/log"
	second = first + "/restart-1"
)

var (
	key  = must.Get(merklelog.GenerateKey(first))
	keys = []note.Verifier{key.Verifier()}
	noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
)

// An opener holds the log key, and serves whatever it likes, two leaves a call.
type opener struct {
	signed []byte
	logs   map[string][][]byte
}

func (o opener) Cosignatures(context.Context, string) ([][]byte, error) { return nil, nil }

func (o opener) Checkpoint(context.Context) ([]byte, error) { return o.signed, nil }

func (o opener) Entries(_ context.Context, origin string, start int64) ([][]byte, error) {
	leaves := o.logs[origin]
	return leaves[min(int(start), len(leaves)):min(int(start)+2, len(leaves))], nil
}

// root is RFC 9162's definition, apart from the stored hashes that the audit uses.
func root(leaves [][]byte) tlog.Hash {
	if len(leaves) == 1 {
		return tlog.RecordHash(leaves[0])
	}
	k := 1
	for 2*k < len(leaves) {
		k *= 2
	}
	return tlog.NodeHash(root(leaves[:k]), root(leaves[k:]))
}

func head(origin string, leaves [][]byte) merklelog.Checkpoint {
	return merklelog.Checkpoint{Origin: origin, Tree: tlog.Tree{N: int64(len(leaves)), Hash: root(leaves)}}
}

func sign(origin string, leaves [][]byte) []byte { return must.Get(key.Sign(head(origin, leaves))) }

func serving(leaves [][]byte) opener {
	return opener{sign(first, leaves), map[string][][]byte{first: leaves}}
}

// restarted serves a log that replaced the first, or whichever cited is of.
func restarted(cited, survived []byte, survivors [][]byte) opener {
	origin := second
	if c, err := merklelog.PeekCheckpoint(cited); err == nil {
		origin = merklelog.NextOrigin(c.Origin)
	}
	leaves := encode(merklelog.Entry{Time: noon, Actor: "operator", Body: &merklelog.Restart{Previous: string(cited), Survived: string(survived), Reason: "fire"}})
	return opener{sign(origin, leaves), map[string][][]byte{first: survivors, origin: leaves}}
}

func encode(entries ...merklelog.Entry) (leaves [][]byte) {
	for _, e := range entries {
		leaves = append(leaves, must.Get(e.Marshal()))
	}
	return leaves
}

// filings returns n entries that break no rule.
func filings(prefix string, n int) (leaves [][]byte) {
	for i := range n {
		e := lawful()[0]
		e.Case = fmt.Sprint(prefix, i)
		leaves = append(leaves, encode(e)...)
	}
	return leaves
}

func TestEveryFalseHistoryIsCaught(t *testing.T) {
	const n = 7
	leaves, other := filings("A", n), filings("B", n)
	run := func(o opener, last merklelog.Checkpoint, want error) {
		t.Helper()
		if _, err := Run(t.Context(), o, Config{Keys: keys, Last: last}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	for i := range n {
		run(serving(leaves), head(first, leaves[:i+1]), nil)
		run(opener{sign(first, leaves[:i+1]), serving(leaves).logs}, merklelog.Checkpoint{}, nil) // it has grown since

		edited := slices.Concat(leaves[:i], other[i:i+1], leaves[i+1:])
		run(opener{sign(first, leaves), serving(edited).logs}, merklelog.Checkpoint{}, ErrChanged)
		run(serving(edited), head(first, leaves[:i+1]), ErrForked)

		shorter := slices.Concat(leaves[:i], leaves[i+1:])
		run(opener{sign(first, leaves), serving(shorter).logs}, merklelog.Checkpoint{}, ErrDropped)
		run(serving(shorter), head(first, leaves), ErrDropped)
	}
	run(serving(leaves), head(second, leaves), ErrDropped)
}

func TestOnlyTheTrustedLogIsAudited(t *testing.T) {
	leaves := filings("A", 1)
	stranger := must.Get(must.Get(merklelog.GenerateKey(first)).Sign(head(first, leaves)))
	endless := must.Get(key.Sign(merklelog.Checkpoint{Origin: first, Tree: tlog.Tree{N: maxEntries + 1}}))
	for want, test := range map[string]struct {
		signed []byte
		last   merklelog.Checkpoint
	}{
		"no trusted key":      {signed: stranger},
		"the limit is":        {signed: endless},
		"is of the log other": {sign(first, leaves), head("other", leaves)},
	} {
		_, err := Run(t.Context(), opener{test.signed, serving(leaves).logs}, Config{Keys: keys, Last: test.last})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRestarts(t *testing.T) {
	old, other := filings("A", 6), filings("B", 2)
	whole, part := sign(first, old), sign(first, old[:2])
	for name, test := range map[string]struct {
		opener opener
		want   string
	}{
		"honest":                 {restarted(whole, part, old[:2]), "2 entries of test.example/log survive, and at least 4 are lost; the operator's reason: fire"},
		"understating the loss":  {restarted(part, part, old[:2]), "at least 3 are lost"},
		"with other survivors":   {restarted(part, sign(first, other), other), "the survivors are not the entries"},
		"changing the survivors": {restarted(whole, part, other), ErrChanged.Error()},
		"hiding the survivors":   {restarted(whole, part, nil), ErrDropped.Error()},
		"citing itself":          {restarted(whole, sign(second, old), old), "did not come before"},
		"citing nothing":         {restarted(nil, part, old[:2]), ErrChanged.Error()},
		"without saying so":      {opener{sign(second, other), map[string][][]byte{second: other}}, "does not cite the log before"},
	} {
		report, err := Run(t.Context(), test.opener, Config{Keys: keys, Last: head(first, old[:5])})
		got := fmt.Sprint(err)
		if err == nil && len(report.Findings) == 1 && report.Findings[0].New {
			got = report.Findings[0].Text
		}
		if !strings.Contains(got, test.want) {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestACheckpointSurvivesWindows(t *testing.T) {
	signed := string(sign(first, filings("A", 1)))
	crlf := strings.ReplaceAll(signed, "\n", "\r\n")
	for _, saved := range []string{
		signed, crlf, "\ufeff" + crlf, "\n" + signed + "\n", strings.TrimSpace(signed),
		strings.ReplaceAll(signed, "\n", "\r"), strings.ReplaceAll(crlf, "—", "\x97"),
		strings.ReplaceAll(crlf, "—", "ΓÇö"), strings.ReplaceAll(crlf, "—", "â€”"), strings.ReplaceAll(crlf, "—", "???"), strings.ReplaceAll(crlf, "—", "-"),
		must.Get(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)),
	} {
		path := filepath.Join(t.TempDir(), "checkpoint")
		if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := ReadCheckpoint(path); err != nil || string(got) != signed {
			t.Errorf("%q gave %q, %v", saved, got, err)
		}
	}
}

func TestACheckpointKeepsTheSpacesThatWereSigned(t *testing.T) {
	for _, extension := range []string{" ", "padded ", "a b " + strings.Repeat("A", 88)} {
		signed := strings.Replace(string(sign(first, filings("A", 1))), "\n\n", "\n"+extension+"\n\n", 1)
		if got := restore(signed); string(got) != signed {
			t.Errorf("%q became %q", signed, got)
		}
	}
}

// FuzzRun audits whatever lines an opener cares to sign for.
func FuzzRun(f *testing.F) {
	var seed []byte
	for _, leaf := range encode(lawful()...) {
		seed = append(append(seed, leaf...), '\n')
	}
	f.Add(string(seed))
	f.Fuzz(func(t *testing.T, lines string) {
		var leaves [][]byte
		for line := range strings.SplitSeq(lines, "\n") {
			leaves = append(leaves, []byte(line))
		}
		report, err := Run(t.Context(), serving(leaves), Config{Keys: keys})
		if err != nil {
			t.Fatal(err)
		}
		if n := report.Counts; len(report.Findings) == 0 && n.NamesReleased > min(n.CasesFiled, n.Approvals, n.Openings) {
			t.Fatalf("no finding in %+v", n)
		}
	})
}
