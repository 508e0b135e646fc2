package audit

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/strictjson"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

const (
	acknowledgedSuffix = ".acknowledged"
	acknowledgedFormat = "aee-audit-acknowledged/1"
	maxAcknowledged    = 8 << 20 // bytes: some 20,000 heads
)

// A state is what an auditor remembers. The last head is a plain checkpoint, for
// others to compare with. Divergences are in a second file, once there is one.
type state struct {
	path         string
	last         Shown // zero before the first audit
	acknowledged []Divergence
	proofs       []proofOfDivergence // in the same order
}

type acknowledgedFile struct {
	Format      string              `json:"format"`
	Divergences []proofOfDivergence `json:"divergences"`
}

type proofOfDivergence struct {
	Checkpoint string `json:"checkpoint"`
	Opening    int64  `json:"opening,omitzero"`
}

// absent is false for a dangling link, whose audit must not pass for a first one.
func absent(path string) bool {
	_, err := os.Lstat(path)
	return errors.Is(err, fs.ErrNotExist)
}

func loadState(path string, keys []note.Verifier) (s *state, err error) {
	s = &state{path: path}
	if !absent(path) {
		if s.last.Signed, err = ReadCheckpoint(path); err != nil {
			return nil, fmt.Errorf("%w; if that is the right --state file, restore it from a copy", err)
		}
		if s.last.Head, err = merklelog.OpenCheckpoint(s.last.Signed, keys); err != nil {
			return nil, fmt.Errorf("%s: %w. If the log's key was replaced, keep the old one's line in log.pub: a new state would forget "+
				"what the log held. Only another authority's log needs a --state file of its own", path, err)
		}
		s.last.Path = path
	}
	if path += acknowledgedSuffix; !absent(path) {
		data, err := readText(path, maxAcknowledged)
		if err != nil {
			return nil, err
		}
		if err := s.parseAcknowledged(data, keys); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return s, nil
}

func (s *state) parseAcknowledged(data []byte, keys []note.Verifier) error {
	file, unknown, err := strictjson.Decode[acknowledgedFile](data)
	if err != nil {
		return err
	}
	if file.Format != acknowledgedFormat || len(unknown) > 0 {
		return fmt.Errorf("this version cannot read all of the format %s", text.Quote(file.Format))
	}
	for _, proof := range file.Divergences {
		head, err := merklelog.OpenCheckpoint([]byte(proof.Checkpoint), keys)
		if err != nil {
			return err
		}
		s.acknowledged = append(s.acknowledged, Divergence{head, proof.Opening})
	}
	s.proofs = file.Divergences
	return nil
}

// save keeps the divergences before it replaces the last head, which may be one of them.
func (s *state) save(head []byte, divergent []Shown) error {
	before := len(s.proofs)
	for _, shown := range divergent {
		if d := shown.divergence(); !slices.Contains(s.acknowledged, d) {
			s.acknowledged, s.proofs = append(s.acknowledged, d), append(s.proofs, proofOfDivergence{string(shown.Signed), d.Opening})
		}
	}
	if len(s.proofs) > before {
		data, err := json.MarshalIndent(acknowledgedFile{acknowledgedFormat, s.proofs}, "", "  ")
		if err != nil {
			return err
		}
		if err := files.Replace(s.path+acknowledgedSuffix, append(data, '\n'), 0o644); err != nil {
			return err
		}
	}
	return files.Replace(s.path, head, 0o644)
}
