package opener

import (
	"context"
	"crypto/x509"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/server/database"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// registry reads the issuer's registration table. It belongs to another
// organisation, so nothing in it is believed until the judge has passed it.
type registry struct{ db *database.DB }

func openRegistry(ctx context.Context, config database.Config) (registry, error) {
	config.ReadOnly, config.Setting = true, "--registry"
	db, err := database.Open(ctx, config)
	if err != nil {
		return registry{}, err
	}
	if _, err := (registry{db}).heartbeat(ctx); err != nil {
		return registry{}, errors.Join(fmt.Errorf("--registry: %w; it must be the issuer's migrated database, or a replica of it", err), db.Close())
	}
	return registry{db}, nil
}

// A registration is a row as it is stored.
type registration struct {
	vehicle                     string
	exponent, joinRequest       []byte
	chain, signature            []byte
	time, firstEpoch, lastEpoch int64
}

// A lookup is what one copy of the table said of a credential.
type lookup struct {
	heartbeat time.Time
	row       *registration // nil if there is none
	dropped   bool          // if there is none: retention has taken the epoch's rows
}

// lookUp asks in one transaction, since replicas behind one address differ in age,
// and reads the heartbeat first, so that it vouches for what the rest sees.
func (r registry) lookUp(ctx context.Context, group aee.GroupID, epoch aee.Epoch, a aee.Locator) (found lookup, err error) {
	err = r.db.Tx(ctx, func(tx *database.Tx) (err error) {
		found = lookup{}
		if found.heartbeat, err = readHeartbeat(ctx, tx); err != nil {
			return err
		}
		if found.row, err = readRegistration(ctx, tx, group, epoch, a); err != nil || found.row != nil {
			return err
		}
		const query = `SELECT EXISTS (SELECT 1 FROM dropped_epochs WHERE group_id = $1 AND epoch = $2)`
		if err := tx.QueryRowContext(ctx, query, group[:], int64(epoch)).Scan(&found.dropped); err != nil {
			return fmt.Errorf("reading the dropped epochs: %w", err)
		}
		return nil
	})
	return found, err
}

func readRegistration(ctx context.Context, db database.Querier, group aee.GroupID, epoch aee.Epoch, a aee.Locator) (*registration, error) {
	var row registration
	err := db.QueryRowContext(ctx, issuerschema.Lookup, group[:], int64(epoch), a[:]).Scan(
		&row.vehicle, &row.exponent, &row.joinRequest, &row.chain, &row.time, &row.firstEpoch, &row.lastEpoch, &row.signature)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("reading the registration table: %w", err)
	}
	return &row, nil
}

// heartbeat returns a time before which everything the issuer committed is visible.
func (r registry) heartbeat(ctx context.Context) (time.Time, error) { return readHeartbeat(ctx, r.db) }

func readHeartbeat(ctx context.Context, db database.Querier) (time.Time, error) {
	var beat int64
	if err := db.QueryRowContext(ctx, `SELECT beat_at FROM heartbeat`).Scan(&beat); err != nil {
		return time.Time{}, fmt.Errorf("reading the issuer's heartbeat: %w", err)
	}
	return time.Unix(beat, 0), nil
}

// fill copies the row's claims into a file, and returns what a tracing proof
// is made from. Its error is a [*evidence.Refusal].
func (row *registration) fill(file *evidence.File) (request *aee.JoinRequest, x aee.Exponent, err error) {
	if file.Vehicle, err = aee.ParseVehicleID(row.vehicle); err == nil {
		request, err = aee.ParseJoinRequest(file.Group, file.Vehicle, row.joinRequest)
	}
	if err != nil {
		return nil, x, &evidence.Refusal{Check: evidence.CheckJoin, Err: err}
	}
	if len(row.exponent) != len(x) {
		return nil, x, &evidence.Refusal{Check: evidence.CheckTrace, Err: errors.New("x has the wrong length")}
	}
	chain, err := x509.ParseCertificates(row.chain)
	if err != nil {
		return nil, x, &evidence.Refusal{Check: evidence.CheckDevice, Err: err}
	}
	file.JoinRequest = row.joinRequest
	file.Device = evidence.DeviceSignature{
		Time: time.Unix(row.time, 0), FirstEpoch: aee.Epoch(row.firstEpoch), LastEpoch: aee.Epoch(row.lastEpoch),
		Chain: keyfile.DER(chain), Signature: row.signature,
	}
	return request, aee.Exponent(row.exponent), nil
}
