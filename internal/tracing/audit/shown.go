package audit

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

var (
	lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")
	// signatureLine starts with a dash, which a change of encoding makes into other
	// bytes. Nothing signs the dash, and a wrong guess cannot verify.
	signatureLine = regexp.MustCompile(`(?m)^[^ \n]+( [^ \n]+ [A-Za-z0-9+/]{88,}=*)$`)
)

// ReadCheckpoint reads a signed checkpoint from a file, which may have come
// through Windows or by mail.
func ReadCheckpoint(path string) ([]byte, error) {
	data, err := readText(path, 4*merklelog.MaxCheckpointSize)
	if err != nil {
		return nil, err
	}
	signed := restore(string(data))
	if _, err := merklelog.PeekCheckpoint(signed); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return signed, nil
}

func readText(path string, limit int64) ([]byte, error) {
	data, err := files.Read(path, limit)
	if err != nil {
		return nil, err
	}
	if data, err = text.Decode(data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// restore undoes what saving a checkpoint again does to it. One that is intact stays
// as it is, or an opener could sign lines with spaces, whose copies would prove nothing.
func restore(saved string) (signed []byte) {
	if _, err := merklelog.PeekCheckpoint([]byte(saved)); err == nil {
		_, err := note.Open([]byte(saved), nil)
		if _, intact := errors.AsType[*note.UnverifiedNoteError](err); intact {
			return []byte(saved)
		}
	}
	for line := range strings.Lines(strings.TrimSpace(lineEnds.Replace(saved))) {
		signed = append(signed, strings.TrimSpace(line)+"\n"...)
	}
	return signatureLine.ReplaceAll(signed, []byte("—$1"))
}

// A Shown is a file that someone was given: a checkpoint, or evidence.
type Shown struct {
	Path    string
	Head    merklelog.Checkpoint
	Signed  []byte
	Opening *Opening // nil for a checkpoint
}

// divergence is what the file would be, if the log did not hold it.
func (s Shown) divergence() Divergence {
	if s.Opening == nil {
		return Divergence{Head: s.Head}
	}
	return Divergence{s.Head, s.Opening.Index}
}

// readShown reads either kind of file, and verifies what it says of the log.
func readShown(path string, keys []note.Verifier) (s Shown, err error) {
	data, err := readText(path, evidence.MaxSize)
	if err != nil {
		return s, err
	}
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		s, err = parseEvidence(data, keys)
	} else {
		s.Signed = restore(string(data))
		s.Head, err = merklelog.OpenCheckpoint(s.Signed, keys)
	}
	if s.Path = path; err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parseEvidence(data []byte, keys []note.Verifier) (s Shown, err error) {
	file, err := evidence.Parse(data)
	if err != nil {
		return s, err
	}
	proof := file.Log
	if proof == nil {
		return s, errors.New("the evidence has no log proof, so there is nothing to compare")
	}
	s.Signed = restore(proof.Checkpoint)
	if s.Head, err = merklelog.OpenCheckpoint(s.Signed, keys); err != nil {
		return s, err
	}
	s.Opening = &Opening{s.Head, proof.Index, tlog.RecordHash([]byte(proof.Entry))}
	path := make(tlog.RecordProof, len(proof.Hashes))
	for i, hash := range proof.Hashes {
		path[i] = hash
	}
	if tlog.CheckRecord(path, s.Head.Tree.N, s.Head.Tree.Hash, proof.Index, s.Opening.Leaf) != nil {
		return s, errors.New("the evidence's entry is not in the evidence's own checkpoint, so the file was altered; `aee judge` says more")
	}
	return s, nil
}
