package evidence

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/input/strictjson"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// A LogProof shows that the opening is in the opener's log.
type LogProof struct {
	Entry      string     // the leaf, exactly as logged
	Index      int64      // its position, from 0
	Hashes     [][32]byte // its inclusion proof, from the leaf up
	Checkpoint string     // the signed head that the proof leads to
	Salt       [32]byte   // opens the entry's commitments
}

type wireLog struct {
	Entry      string   `json:"entry"`
	Index      int64    `json:"index"`
	Hashes     [][]byte `json:"hashes"`
	Checkpoint string   `json:"checkpoint"`
	Salt       []byte   `json:"salt"`
}

func (p *LogProof) wire() wireLog {
	w := wireLog{p.Entry, p.Index, [][]byte{}, p.Checkpoint, p.Salt[:]}
	for _, h := range p.Hashes {
		w.Hashes = append(w.Hashes, h[:])
	}
	return w
}

// readLog decodes the file's log proof, if it has one that is not decoded yet.
func (r *parsedFile) readLog() error {
	if r.rawLog == nil {
		return nil
	}
	w, unknown, err := strictjson.Decode[wireLog](r.rawLog)
	if err != nil {
		return fmt.Errorf("log proof: %w", err)
	}
	for _, name := range unknown {
		r.unknown = append(r.unknown, "log."+name)
	}
	if len(w.Salt) != len(merklelog.Salt{}) {
		return errors.New("log proof: the salt is not 32 bytes")
	}
	p := &LogProof{Entry: w.Entry, Index: w.Index, Checkpoint: w.Checkpoint, Salt: merklelog.Salt(w.Salt)}
	for _, h := range w.Hashes {
		if len(h) != tlog.HashSize {
			return errors.New("log proof: a hash is not 32 bytes")
		}
		p.Hashes = append(p.Hashes, [32]byte(h))
	}
	r.file.Log, r.rawLog = p, nil
	return nil
}

// checkEncoding knows a file that was saved in another character encoding by the
// dash that starts a checkpoint's signature.
func (p *LogProof) checkEncoding() error {
	if _, signatures, _ := strings.Cut(p.Checkpoint, "\n\n"); signatures != "" && !strings.HasPrefix(signatures, "— ") {
		return fmt.Errorf("the dash in the log's checkpoint has become %s: %w", text.Quote(strings.SplitN(signatures, " ", 2)[0]), errRecoded)
	}
	return nil
}

// subjectSalt differs from the vehicle's salt where approvers and trustees saw it.
func (f *File) subjectSalt() merklelog.Salt {
	if f.QuorumProof != nil {
		return f.QuorumProof.Salt
	}
	return f.Log.Salt
}

// log checks that the opener's log holds an approved opening of this very
// signature to this very vehicle.
func (c *checker) log() (string, error) {
	if err := c.readLog(); err != nil {
		return "", err
	}
	f, proof := c.file, c.file.Log
	if proof == nil {
		return "", errors.New("the file has no log proof, which a trust directory with log.pub requires")
	}
	if err := proof.checkEncoding(); err != nil {
		return "", err
	}
	head, err := merklelog.OpenCheckpoint([]byte(proof.Checkpoint), c.dir.LogKeys())
	if err != nil {
		return "", err
	}
	leaf := []byte(proof.Entry)
	path := make(tlog.RecordProof, len(proof.Hashes))
	for i, hash := range proof.Hashes {
		path[i] = hash
	}
	if tlog.CheckRecord(path, head.Tree.N, head.Tree.Hash, proof.Index, tlog.RecordHash(leaf)) != nil {
		return "", fmt.Errorf("the entry is not number %d of the signed log", proof.Index)
	}
	entry, err := merklelog.ParseEntry(leaf)
	if err != nil {
		return "", err
	}
	opening, ok := entry.Body.(*merklelog.Opening)
	switch {
	case !ok:
		return "", fmt.Errorf("the entry records a %s, not an opening", entry.Body.Kind())
	case opening.Subject != merklelog.Subject(f.subjectSalt(), f.Group.ID(), f.Epoch, f.Event, f.Message, f.Signature):
		return "", errors.New("the entry records the opening of another signature")
	case opening.Vehicle != merklelog.Commit(proof.Salt, f.Vehicle):
		return "", errors.New("the entry records an opening to another vehicle")
	}
	if err := opening.Authorised(entry.Time); err != nil {
		return "", err
	}

	found := &Opening{
		Case:    entry.Case,
		Warrant: opening.Warrant,
		Filer:   opening.Filer,
		Filed:   opening.Filed,
		Expires: opening.Expires,
		Opened:  entry.Time,
		Origin:  head.Origin,
		Index:   proof.Index,
		Size:    head.Tree.N,
	}
	for _, a := range opening.Approvals {
		found.Approvals = append(found.Approvals, Approval(a))
	}
	if c.order != nil {
		if err := c.repeatsOrder(entry.Case, opening); err != nil {
			return "", err
		}
		found.Approvals = c.signed
	}
	c.found.Opening = found
	return fmt.Sprintf("the approved opening under warrant %s is entry %d of the log %s",
		text.Quote(opening.Warrant), proof.Index, head.Origin), nil
}
