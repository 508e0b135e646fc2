package opener

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// operator is the actor of a restart, which is done with the log key and no certificate.
const operator person = "operator"

// A Restart asks for a new log, after the database was restored to an earlier point.
type Restart struct {
	Database string
	LogKey   string // a path
	// Checkpoint is the newest signed checkpoint that anyone holds.
	Checkpoint []byte
	Reason     string
	Now        func() time.Time // time.Now if nil
}

// Restarted describes a restart.
type Restarted struct {
	Origin   string // of the new log
	Lapsed   int64  // how many cases it ended
	Repeated bool   // it had been done before, and nothing changed
}

// RestartLog starts the log anew under the next origin. Its first entry cites
// the last checkpoint, and signs for what survived. Unfinished cases lapse,
// since the lost entries may have denied or withdrawn them.
func RestartLog(ctx context.Context, r Restart) (Restarted, error) {
	if validate.Blank(r.Reason) {
		return Restarted{}, errors.New("a restart needs a reason")
	}
	if err := checkReason(r.Reason); err != nil {
		return Restarted{}, err
	}
	key, err := loadLogKey(r.LogKey)
	if err != nil {
		return Restarted{}, err
	}
	last, err := merklelog.OpenCheckpoint(r.Checkpoint, []note.Verifier{key.Verifier()})
	if err != nil {
		return Restarted{}, err
	}
	if r.Now == nil {
		r.Now = time.Now
	}
	s, err := openStore(ctx, database.Config{URL: r.Database}, key, r.Now)
	if err != nil {
		return Restarted{}, err
	}
	defer s.db.Close()

	// The cited log may be lost altogether, so its origin decides the next.
	var done Restarted
	origin := merklelog.NextOrigin(last.Origin)
	_, err = s.withLog(ctx, func(t *logTx) error {
		done = Restarted{Origin: origin, Repeated: t.log.origin == origin}
		if done.Repeated {
			return t.startedBy(ctx, r)
		}
		if t.log.number > restarts(last.Origin) {
			return errSuperseded(t.log.origin)
		}
		head, err := t.log.checkpoint(ctx)
		if err != nil {
			return err
		}
		survived, err := key.Sign(head) // committed: this transaction has not added to it
		if err != nil {
			return err
		}
		if done.Lapsed, err = t.lapseUnfinished(ctx); err != nil {
			return err
		}
		if err := t.startLog(ctx, origin); err != nil {
			return err
		}
		_, err = t.append(ctx, "", operator, &merklelog.Restart{Previous: string(r.Checkpoint), Survived: string(survived), Reason: r.Reason})
		return err
	})
	return done, err
}

// startedBy fails unless the current log began with this very restart. Any
// other request is for a second one, and must cite the current log.
func (t *logTx) startedBy(ctx context.Context, r Restart) error {
	first, err := leaves(ctx, t, t.log.origin, 0, 1)
	if err != nil {
		return err
	}
	for _, leaf := range first {
		entry, err := merklelog.ParseEntry(leaf)
		if err != nil {
			return err
		}
		if was, ok := entry.Body.(*merklelog.Restart); ok && was.Previous == string(r.Checkpoint) && was.Reason == r.Reason {
			return nil
		}
	}
	return errSuperseded(t.log.origin)
}

func errSuperseded(origin string) error {
	return fmt.Errorf("the checkpoint is of a log that has already been replaced; cite one of %s", origin)
}
