package inspect

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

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
	messages, repeats := len(attached.Distinct(f.EventMessages)), ""
	if n := len(f.EventMessages) - messages; n > 0 {
		repeats = fmt.Sprint(n)
	}
	it := item("Evidence, unverified: `aee judge` says whether it holds", "claims vehicle", f.Vehicle.String(),
		"group", f.Group.ID().String(), "epoch", fmt.Sprint(f.Epoch), "event", event(f.Event), "messages", fmt.Sprint(messages), "repeated messages", repeats,
		"device certified by", issuerOf(f.Device.Chain), "enrolled", cli.Time(f.Device.Time), "sha256", fmt.Sprintf("%x", sha256.Sum256(data)))
	if q := f.QuorumProof; q != nil {
		it = it.with("quorum", quorumID(q.Quorum), "shares", fmt.Sprint(len(q.Shares)), "signed approvals", fmt.Sprint(len(q.Approvals)))
	}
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
	return strings.TrimSpace(fmt.Sprintf("%s to %s %s", cli.Time(e.Begin()), cli.Time(e.End()), e.Place))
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
