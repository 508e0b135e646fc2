package audit

import (
	"bytes"
	"context"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/devquorum"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A witnessed opener serves cosigned heads, by the origin that is asked for.
type witnessed struct {
	opener
	notes map[string][][]byte
}

func (w witnessed) Cosignatures(_ context.Context, origin string) ([][]byte, error) {
	return w.notes[origin], nil
}

func ago(minutes int) time.Time { return noon.Add(-time.Duration(minutes) * time.Minute) }

func cosign(by devquorum.Trustee, signed []byte, minutesAgo int) []byte {
	return must.Get(merklelog.Cosign(signed, by.Share.Trustee().Name, by.Key, ago(minutesAgo)))
}

func TestCosignaturesBoundWhatCanBeHidden(t *testing.T) {
	secret := aee.GenerateOpenerKey()
	quorum, by, err := devquorum.Split(secret, 2, "a.test/t", "b.test/t", "c.test/t", "d.test/t")
	must.Succeed(t, err)
	older, strangers, err := devquorum.Split(secret, 2, "x.test/t", "y.test/t")
	must.Succeed(t, err)
	leaves := filings("A", 4)
	source, earlier := serving(leaves), sign(first, leaves[:2])
	two := [][]byte{cosign(by[0], source.signed, 1), cosign(by[1], earlier, 30)}
	run := func(job Job, more ...[]byte) (*Result, error) {
		return job.Run(t.Context(), witnessed{source, map[string][][]byte{"": append(more, two...)}})
	}
	third := cosign(by[2], source.signed, 5)

	for name, test := range map[string]struct {
		more  [][]byte
		until time.Time
	}{
		"t of them are too few":    {},
		"n − t + 1":                {[][]byte{third}, ago(30)},
		"the newest n − t + 1":     {[][]byte{third, cosign(by[3], earlier, 10)}, ago(10)},
		"one trustee counts once":  {more: [][]byte{cosign(by[0], earlier, 2)}},
		"a stranger does not":      {more: [][]byte{cosign(strangers[0], earlier, 2)}},
		"nor a time in the future": {more: [][]byte{cosign(by[2], earlier, -60)}},
	} {
		if got := must.Get(run(newJob(t, quorum), test.more...)).Until; !got.Equal(test.until) {
			t.Errorf("%s: nothing hidden until %v, want %v", name, got, test.until)
		}
	}
	wantOne(t, must.Get(run(newJob(t, quorum), cosign(strangers[0], earlier, 2))).Warnings, "nobody in quorums.pem")

	for want, served := range map[string][]byte{
		ErrForked.Error():  cosign(by[2], sign(first, filings("B", 4)), 5),
		ErrDropped.Error(): cosign(by[2], sign(first, filings("A", 5)), 5),
		"does not verify":  append(bytes.Clone(earlier), third[len(source.signed):]...),
	} {
		if _, err := run(newJob(t, quorum), served); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}

	// The shares of an older quorum still open, until the auditor knows better.
	job := newJob(t, older, quorum)
	if got := must.Get(run(job, third)).Until; !got.IsZero() {
		t.Errorf("without the older quorum: nothing hidden until %v", got)
	}
	job.Retired = []string{older.String()[:8]}
	if got := must.Get(run(job, third)).Until; !got.Equal(ago(30)) {
		t.Errorf("once it is retired: nothing hidden until %v", got)
	}
	job.Retired = []string{"0123456789"}
	if _, err := run(job, third); err == nil {
		t.Error("an unknown quorum was retired")
	}
}

func TestACosignatureOnALostHeadShowsTheLoss(t *testing.T) {
	quorum, by, err := devquorum.Generate(2, "a.test/t", "b.test/t")
	must.Succeed(t, err)
	old := filings("A", 4)
	source := witnessed{restarted(sign(first, old[:1]), sign(first, old[:1]), old[:1]), map[string][][]byte{first: {cosign(by[0], sign(first, old), 1)}}}
	result := must.Get(newJob(t, quorum).Run(t.Context(), source))
	if f := result.Findings; len(f) != 2 || !strings.Contains(f[1].Text, "cosignature of a.test/t") || !result.Until.IsZero() {
		t.Errorf("found %v, and nothing hidden until %v", f, result.Until)
	}
}
