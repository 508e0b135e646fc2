package merklelog

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/input/text"
)

// MaxCheckpointSize bounds a signed checkpoint, with room for witnesses.
const MaxCheckpointSize = 16 << 10

const restartMark = "/restart-"

// A Checkpoint is the head of a log, in the form of
// https://c2sp.org/tlog-checkpoint.
type Checkpoint struct {
	// Origin is the name of the log's key, or what [NextOrigin] made of it.
	Origin string
	Tree   tlog.Tree
}

// NextOrigin returns the origin of the log that replaces a rolled-back one:
// NAME/restart-1, NAME/restart-2 and so on. The key stays, so that no trust
// directory has to change, yet it never signs two histories for one origin.
func NextOrigin(origin string) string {
	name, restarts := SplitOrigin(origin)
	return name + restartMark + strconv.Itoa(restarts+1)
}

// SplitOrigin returns the name of an origin's key, and how many restarts led
// to that origin.
func SplitOrigin(origin string) (name string, restarts int) {
	name, digits, _ := strings.Cut(origin, restartMark)
	n, err := strconv.ParseUint(digits, 10, 30)
	if err != nil || n == 0 || digits[0] == '0' {
		return origin, 0
	}
	return name, int(n)
}

func (c Checkpoint) text() string {
	return fmt.Sprintf("%s\n%d\n%s\n", c.Origin, c.Tree.N, c.Tree.Hash)
}

// OpenCheckpoint returns the checkpoint if its own log's key, one of keys,
// signed it. Other signatures, such as a witness's, are ignored.
func OpenCheckpoint(signed []byte, keys []note.Verifier) (Checkpoint, error) {
	c, err := PeekCheckpoint(signed)
	if err != nil {
		return Checkpoint{}, err
	}
	name, _ := SplitOrigin(c.Origin)
	if !slices.ContainsFunc(keys, func(key note.Verifier) bool {
		if key.Name() != name {
			return false
		}
		_, err := note.Open(signed, note.VerifierList(key))
		return err == nil
	}) {
		return Checkpoint{}, fmt.Errorf("checkpoint: no trusted key of the log %s signed it", text.Quote(name))
	}
	return c, nil
}

// PeekCheckpoint reads a signed checkpoint without verifying it.
func PeekCheckpoint(signed []byte) (Checkpoint, error) {
	if len(signed) > MaxCheckpointSize {
		return Checkpoint{}, fmt.Errorf("checkpoint: larger than %d bytes", MaxCheckpointSize)
	}
	end := bytes.LastIndex(signed, []byte("\n\n"))
	if end < 0 {
		return Checkpoint{}, errors.New("checkpoint: no signature")
	}
	// The format allows extension lines after the first three.
	lines := strings.Split(string(signed[:end]), "\n")
	if len(lines) < 3 || slices.Contains(lines, "") {
		return Checkpoint{}, errors.New("checkpoint: expected an origin, a size and a root hash, one a line")
	}
	size, err := strconv.ParseUint(lines[1], 10, 62)
	if err != nil || strconv.FormatUint(size, 10) != lines[1] {
		return Checkpoint{}, fmt.Errorf("checkpoint: bad size %s", text.Quote(lines[1]))
	}
	root, err := tlog.ParseHash(lines[2])
	if err != nil || root.String() != lines[2] {
		return Checkpoint{}, fmt.Errorf("checkpoint: bad root hash %s", text.Quote(lines[2]))
	}
	return Checkpoint{Origin: lines[0], Tree: tlog.Tree{N: int64(size), Hash: root}}, nil
}
