package audit

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// A Job is an audit with an auditor's files.
type Job struct {
	Trust   *trust.Directory
	State   string   // the last verified checkpoint; absent before the first audit
	Compare []string // checkpoints and evidence files
	Out     string   // a new file for the entries, if any
	// Retired are the IDs, or their first 8 or more digits, of the quorums whose
	// shares the auditor takes to be destroyed.
	Retired []string
	Period  Period
	Now     time.Time
	// Each is that of [Config]. What it gathered is void if the job fails.
	Each func(origin string, index int64, entry *merklelog.Entry)
}

// Run audits a source. It leaves the state as it is until [Result.Remember].
func (j Job) Run(ctx context.Context, source Source) (*Result, error) {
	state, err := loadState(j.State, j.Trust.LogKeys())
	if err != nil {
		return nil, err
	}
	shown, err := j.readCompared()
	if err != nil {
		return nil, err
	}
	quorums, err := findQuorums(j.Trust, j.Retired)
	if err != nil {
		return nil, err
	}
	config, out := j.config(shown), &saver{path: j.Out}
	config.Quorums, config.Last, config.Acknowledged = quorums.all, state.last.Head, state.acknowledged
	defer out.discard()
	if j.Out != "" {
		if err := refuseExisting(j.Out, j.Out+checkpointSuffix); err != nil {
			return nil, err
		}
		config.Log, config.Leaf = out.begin, out.add
	}
	report, err := Run(ctx, source, config)
	if proof, ok := errors.AsType[*HistoryError](err); ok {
		return nil, j.keepProof(proof, append(shown, state.last))
	}
	if err != nil {
		return nil, err
	}
	result := j.newResult(report, shown)
	result.state, result.Last, result.Coverage = state, state.last, quorums.coverage(report, j.Now)
	if state.last.Head.Tree.N > 0 && !report.Holds(state.last.Head) {
		result.divergent = append(result.divergent, state.last)
	}
	result.Saved, err = out.finish()
	return result, err
}

// RunSaved audits the entries that an earlier job saved, against their own
// checkpoint. It uses no state, no cosignatures and no opener.
func (j Job) RunSaved(ctx context.Context, path string) (*Result, error) {
	source, err := openSaved(path)
	if err != nil {
		return nil, err
	}
	defer source.close()
	shown, err := j.readCompared()
	if err != nil {
		return nil, err
	}
	for _, s := range shown {
		if number(s.Head) > number(source.head) || s.Head.Origin == source.head.Origin && s.Head.Tree.N > source.head.Tree.N {
			return nil, fmt.Errorf("%s is of a later head than %s; compare it with entries that were saved since, or with the opener's", s.Path, path)
		}
	}
	report, err := Run(ctx, source, j.config(shown))
	if err == nil {
		err = source.checkEnds(ctx, report.logs)
	}
	if err != nil {
		return nil, fmt.Errorf("the entries saved in %s: %w", path, err)
	}
	result := j.newResult(report, shown)
	result.savedIn = path
	return result, nil
}

func (j Job) readCompared() (all []Shown, _ error) {
	for _, path := range j.Compare {
		shown, err := readShown(path, j.Trust.LogKeys())
		if err != nil {
			return nil, err
		}
		all = append(all, shown)
	}
	return all, nil
}

func (j Job) config(shown []Shown) Config {
	config := Config{Keys: j.Trust.LogKeys(), Period: j.Period, Now: j.Now, Each: j.Each}
	for _, s := range shown {
		if s.Opening != nil {
			config.Evidence = append(config.Evidence, *s.Opening)
		} else {
			config.Others = append(config.Others, s.Head)
		}
	}
	return config
}

// keepProof saves the head that the opener served, which it need never serve again.
func (j Job) keepProof(proof *HistoryError, shown []Shown) error {
	sum := sha256.Sum256(proof.Served)
	path := fmt.Sprintf("%s.disputed-%x", j.State, sum[:4])
	if err := files.Create(path, proof.Served, 0o644); err != nil && !errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w\nThe checkpoint that the opener served could not be saved (%s), so keep it from here:\n%s", proof, err.Error(), proof.Served)
	}
	if i := slices.IndexFunc(shown, func(s Shown) bool { return s.Path != "" && s.Head == proof.Against }); i >= 0 {
		path += " and " + shown[i].Path
	}
	return fmt.Errorf("%w\nKeep %s: the signatures there show what the log held", proof, path)
}
