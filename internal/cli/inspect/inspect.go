// Package inspect explains the project's files. It tells them apart by their
// content, verifies nothing, and shows no secret: not even an error quotes a
// file that it does not know.
package inspect

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const (
	headSize = 2 * merklelog.MaxEntrySize // enough to tell a file's kind
	maxSize  = evidence.MaxSize
)

var errUnknown = errors.New("not a key, group, certificate, revocation list, evidence file, capture, enrolment file, checkpoint, store or database of AEE's")

// Path explains a file, a trust directory or an on-board store.
func Path(ctx context.Context, path string) ([]Item, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return directory(ctx, path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	in := bufio.NewReaderSize(file, headSize)
	head, err := in.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	var items []Item
	switch {
	case bytes.HasPrefix(head, []byte("SQLite format 3\x00")):
		items, err = sqlite(ctx, path)
	case info.Size() > capture.MaxSize:
		err = fmt.Errorf("larger than any file of AEE's, at over %d GiB", capture.MaxSize>>30)
	case recording.IsBinary(head):
		return frames(ctx, recording.FromReader(path, in))
	case info.Mode().IsRegular() && isEncrypted(path):
		return encrypted(path)
	default:
		items, err = content(head, in)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return items, nil
}

func isEncrypted(path string) bool {
	data, err := keyfile.Plain(path)
	return err == nil && secret.IsEncrypted(data)
}

// content explains what in holds, of which head is the start.
func content(head []byte, in io.Reader) ([]Item, error) {
	start, _ := io.ReadAll(text.NewReader(bytes.NewReader(head))) // head may end inside a character
	start = bytes.TrimSpace(start)
	has := func(s string) bool { return bytes.Contains(start, []byte(s)) }
	var explain func([]byte) ([]Item, error)
	switch {
	case len(head) == 0:
		return nil, errors.New("the file is empty")
	case has("PRIVATE+KEY+"):
		explain = logKey
	case startsWithEntry(start):
		return logEntries(in)
	case bytes.HasPrefix(start, []byte("{")):
		explain = object
	case has("-----BEGIN "):
		explain = pemBlocks
	case has("\n— "):
		explain = checkpoint
	case len(head) > 1 && head[0] == 0x30 && (head[1] >= 0x80 && head[1] <= 0x83 || int(head[1]) == len(head)-2): // DER
		explain = pemBlocks
	case verifierKey.Match(start):
		explain = logPublicKeys
	case bytes.Contains(bytes.ToLower(start), []byte("time_ms")):
		return table(start, in)
	default:
		return nil, errUnknown
	}
	data, err := io.ReadAll(io.LimitReader(in, maxSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxSize {
		return nil, fmt.Errorf("larger than any file of its kind, at over %d MiB", maxSize>>20)
	}
	return explain(data)
}

func directory(ctx context.Context, dir string) ([]Item, error) {
	kind, names := "On-board store", []string{"keys.pem", "hellos.pem"}
	if _, err := os.Stat(filepath.Join(dir, names[0])); err != nil {
		loaded, err := trust.Load(dir)
		if err == nil {
			err = loaded.Check()
		}
		if err != nil {
			return nil, fmt.Errorf("%s is no on-board store, nor a usable trust directory: %w", dir, err)
		}
		kind, names = "Trust directory", []string{"group.pem", "device-roots.pem", "log.pub", "server-roots.pem", "roadside-roots.pem", "quorums.pem", "approver-roots.pem"}
	}
	items := []Item{item(kind)}
	for _, name := range names {
		found, err := Path(ctx, filepath.Join(dir, name))
		if errors.Is(err, fs.ErrNotExist) {
			items[0] = items[0].with(name, "absent")
			continue
		}
		if err != nil {
			return nil, err
		}
		items[0] = items[0].with(name, "present")
		for _, it := range found {
			items = append(items, it.with("file", name))
		}
	}
	return items, nil
}
