package inspect

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

var verifierKey = regexp.MustCompile(`(?m)^\s*[^\s+]+\+[0-9a-f]{8}\+[A-Za-z0-9+/]{44}\s*$`)

func logKey(data []byte) ([]Item, error) {
	return one(func(k *merklelog.Key) Item {
		return item("Log private key (secret)", "log", k.Name(), "public key", k.Public())
	})(merklelog.ParseKey(data))
}

func logPublicKeys(data []byte) ([]Item, error) {
	data, err := text.Decode(data)
	if err != nil {
		return nil, err
	}
	var items []Item
	for public := range strings.FieldsSeq(string(data)) {
		verifier, err := note.NewVerifier(public)
		if err != nil {
			return nil, fmt.Errorf("entry %d is not a public log key; copy the file again", len(items)+1)
		}
		if len(items) == maxBlocks {
			return nil, fmt.Errorf("more than %d log keys are too many to show", maxBlocks)
		}
		items = append(items, item("Log public key", "log", verifier.Name(), "public key", public))
	}
	return items, nil
}

func checkpoint(data []byte) ([]Item, error) {
	data, err := text.Decode(data)
	if err != nil {
		return nil, err
	}
	return one(func(c merklelog.Checkpoint) Item {
		return item("Log checkpoint", "log", c.Origin, "entries", fmt.Sprint(c.Tree.N), "root hash", c.Tree.Hash.String())
	})(merklelog.PeekCheckpoint(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))))
}

func startsWithEntry(start []byte) bool {
	line, _, _ := bytes.Cut(start, []byte("\n"))
	_, err := merklelog.ParseEntry(bytes.TrimSpace(line))
	return err == nil
}

// logEntries explains what an audit saved, which it streams.
func logEntries(in io.Reader) ([]Item, error) {
	lines := bufio.NewScanner(text.NewReader(in))
	lines.Buffer(nil, headSize)
	var first, last time.Time
	count := 0
	for lines.Scan() {
		line := bytes.TrimSpace(lines.Bytes())
		if len(line) == 0 {
			continue
		}
		entry, err := merklelog.ParseEntry(line)
		if err != nil {
			return nil, fmt.Errorf("entry %d: %w", count, err)
		}
		if count++; count == 1 {
			first = entry.Time
		}
		last = entry.Time
	}
	return []Item{item("Log entries", "count", fmt.Sprint(count), "first", cli.Time(first), "last", cli.Time(last))}, lines.Err()
}
