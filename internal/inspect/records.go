package inspect

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/air"
	"github.com/aee-v2x/aee/internal/auditlog"
	"github.com/aee-v2x/aee/internal/capture"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/database"
	"github.com/aee-v2x/aee/internal/text"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

var verifierKey = regexp.MustCompile(`(?m)^\s*[^\s+]+\+[0-9a-f]{8}\+[A-Za-z0-9+/]{44}\s*$`)

func logKey(data []byte) ([]Item, error) {
	return one(func(k *auditlog.Key) Item {
		return item("Log private key (secret)", "log", k.Name(), "public key", k.Public())
	})(auditlog.ParseKey(data))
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
	return one(func(c auditlog.Checkpoint) Item {
		return item("Log checkpoint", "log", c.Origin, "entries", fmt.Sprint(c.Tree.N), "root hash", c.Tree.Hash.String())
	})(auditlog.PeekCheckpoint(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))))
}

// object explains a profile or an evidence file.
func object(data []byte) ([]Item, error) {
	if len(data) < headSize {
		var p cli.Profile
		decoder := json.NewDecoder(text.NewReader(bytes.NewReader(data)))
		decoder.DisallowUnknownFields()
		if decoder.Decode(&p) == nil && p != (cli.Profile{}) {
			return []Item{item("Profile", "trust", p.Trust, "issuer", p.Issuer, "opener", p.Opener, "cert", p.Cert, "key", p.Key)}, nil
		}
	}
	f, err := evidence.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("not an evidence file: %w", err)
	}
	it := item("Evidence, unverified: `aee judge` says whether it holds", "claims vehicle", f.Vehicle.String(),
		"group", f.Group.ID().String(), "epoch", fmt.Sprint(f.Epoch), "event", event(f.Event), "messages", fmt.Sprint(len(f.EventMessages)),
		"device certified by", issuerOf(f.Device.Chain), "enrolled", when(f.Device.Time), "sha256", fmt.Sprintf("%x", sha256.Sum256(data)))
	if f.Log == nil {
		return []Item{it.with("log entry", "none")}, nil
	}
	return []Item{it.with("log entry", fmt.Sprint(f.Log.Index))}, nil
}

func event(name []byte) string {
	e, err := air.ParseEvent(name)
	if err != nil {
		return text.Quote(string(name))
	}
	return strings.TrimSpace(fmt.Sprintf("%s to %s %s", when(e.Begin()), when(e.End()), e.Place))
}

// recording explains a capture or a traffic file, which it streams.
func recording(start []byte, in io.Reader) ([]Item, error) {
	kind, rows := "Capture: `aee receive` verifies it", "frames"
	var next func() (time.Time, error)
	if _, err := capture.NewTrafficReader(bytes.NewReader(start)).Read(); err == nil {
		kind, rows = "Traffic file", "messages"
		reader := capture.NewTrafficReader(in)
		next = func() (time.Time, error) { row, err := reader.Read(); return row.Time, err }
	} else {
		reader := capture.NewReader(in)
		next = func() (time.Time, error) { row, err := reader.Read(); return row.Time, err }
	}
	var first, last time.Time
	for count := 0; ; count++ {
		at, err := next()
		if errors.Is(err, io.EOF) {
			return []Item{item(kind, rows, fmt.Sprint(count), "first", when(first), "last", when(last))}, nil
		}
		if err != nil {
			return nil, err
		}
		if count == 0 {
			first = at
		}
		last = at
	}
}

func sqlite(ctx context.Context, path string) ([]Item, error) {
	db, err := database.Open(ctx, database.Config{URL: path, ReadOnly: true})
	if err != nil {
		return nil, err
	}
	defer db.Close()
	for _, service := range []string{"issuer", "opener"} {
		version, err := db.Version(ctx, database.Schema{Name: service})
		if err != nil {
			return nil, err
		}
		if version > 0 {
			return []Item{item("SQLite database", "service", service, "schema version", fmt.Sprint(version))}, nil
		}
	}
	return nil, errors.New("an SQLite database, but neither the issuer's nor the opener's")
}
