package issuer

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/pkg/aee"
)

// errStale means that the vehicle changed after it was read, and nothing was written.
var errStale = errors.New("the vehicle has changed")

const vehicleColumns = "v.id, v.version, v.state, v.manufacturer, v.generation, v.unit, v.approved_at, v.covered_until"

func (v *vehicle) columns() []any {
	return []any{
		intoVehicleID(&v.id), &v.version, &v.state, &v.manufacturer, &v.generation, &v.unit,
		database.IntoTime(&v.approvedAt), database.IntoTime(&v.coveredUntil),
	}
}

// keyColumns read as zeros where an outer join finds no key.
const keyColumns = `coalesce(k.group_no, 0), coalesce(k.generation, 0), coalesce(k.unit, 0), k.public_key, k.device_key,
	coalesce(k.manufacturer, ''), coalesce(k.root_name, ''), coalesce(k.first_epoch, 0), coalesce(k.last_epoch, 0), k.joined_at`

func (k *memberKey) columns() []any {
	return []any{
		&k.group, &k.generation, &k.unit, database.IntoArray(k.public[:]), database.IntoArray(k.device[:]),
		&k.manufacturer, &k.rootName, &k.issued.first, &k.issued.last, database.IntoTime(&k.joinedAt),
	}
}

// vehicle reads a vehicle and its keys from one snapshot.
func (s store) vehicle(ctx context.Context, id aee.VehicleID) (*vehicle, error) {
	query := stmt("SELECT "+vehicleColumns+", "+keyColumns+" FROM vehicles v LEFT JOIN member_keys k ON k.vehicle = $1 WHERE v.id = $1", id.String())
	conn, err := s.connFor(ctx, query)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	v := new(vehicle)
	keys, err := collect(ctx, conn, query, func(rows *sql.Rows, k *memberKey) error {
		return rows.Scan(append(v.columns(), k.columns()...)...)
	})
	switch {
	case err != nil:
		return nil, err
	case len(keys) == 0:
		return nil, errUnknownVehicle
	case keys[0].group != 0: // else the outer join found no key
		v.keys = keys
	}
	slices.SortFunc(v.keys, func(a, b memberKey) int {
		return cmp.Or(cmp.Compare(a.generation, b.generation), cmp.Compare(a.group, b.group))
	})
	return v, nil
}

// commit stores a vehicle with its change, all or nothing. It returns errStale
// if the vehicle is no longer at the version that was read.
func (s store) commit(ctx context.Context, v *vehicle, c change) error {
	// A loser sets the version to NULL. That fails the transaction from within
	// the database, where a count of rows would cost another round trip.
	statements := []statement{stmt(`
		UPDATE vehicles SET version = CASE WHEN version = $2 THEN version + 1 END,
		       state = $3, manufacturer = $4, generation = $5, unit = $6, covered_until = $7, approved_at = $8
		WHERE id = $1`,
		v.id.String(), v.version, v.state, v.manufacturer, v.generation, v.unit, database.Seconds(v.coveredUntil), database.Seconds(v.approvedAt))}
	if a := c.action; a != nil {
		statements = append(statements, stmt(`
			INSERT INTO history (vehicle, version, action, actor, reason, acted_at, effective_at, manufacturer, request_id, evidence)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
			v.id.String(), v.version+1, a.kind, a.actor, a.reason, a.at.Unix(), a.effectiveAt.Unix(), a.manufacturer, a.requestID, a.evidence))
	}
	if c.registration != nil {
		statements = append(statements, c.registration.statements()...)
	}
	switch err := s.atomically(ctx, statements...); {
	case database.IsNullIn(err, "version"):
		return errStale
	case database.IsConflict(err) && c.registration != nil:
		return errKeyTaken // the one constraint that a winner of the race can still break
	default:
		return err
	}
}

// statements store a registration. Credentials are a function of the key and
// the epoch, so a repeat finds its rows there, or puts back those that a restore lost.
func (r *registration) statements() []statement {
	vehicle, group, k, sig := r.request.Vehicle().String(), r.group.number, r.key, r.signature
	key := stmt(`UPDATE member_keys SET first_epoch = $4, last_epoch = $5 WHERE vehicle = $1 AND group_no = $2 AND generation = $3`,
		vehicle, group, k.generation, k.issued.first, k.issued.last)
	if r.joins {
		key = stmt(`
			INSERT INTO member_keys (vehicle, group_no, generation, first_epoch, last_epoch,
			                         unit, public_key, join_request, device_key, manufacturer, joined_at, root_name)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)`,
			append(key.args, k.unit, k.public[:], r.request.Bytes(), k.device[:], k.manufacturer, k.joinedAt.Unix(),
				r.path[len(r.path)-1].Subject.CommonName)...)
	}

	chain := bytes.Join(sig.DER(), nil)
	chainDigest := sha256.Sum256(chain)

	rows := make([]string, len(r.credentials))
	args := []any{group, vehicle, r.epochs.first, r.epochs.last}
	for i, c := range r.credentials {
		rows[i] = fmt.Sprintf("($1, $2, $3, $4, $%d, $%d, $%d)", len(args)+1, len(args)+2, len(args)+3)
		locator, exponent := c.Locator(), c.Exponent()
		args = append(args, c.Epoch(), locator[:], exponent[:])
	}

	return []statement{
		key,
		stmt(`
			INSERT INTO device_chains AS d (digest, group_no, first_epoch, last_epoch, chain) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (digest, group_no) DO UPDATE
			SET first_epoch = CASE WHEN $3 < d.first_epoch THEN $3 ELSE d.first_epoch END,
			    last_epoch  = CASE WHEN $4 > d.last_epoch  THEN $4 ELSE d.last_epoch  END`,
			chainDigest[:], group, r.epochs.first, r.epochs.last, chain),
		stmt(`
			INSERT INTO enrolments (group_no, vehicle, first_epoch, last_epoch, generation,
			                        chain_digest, signed_at, signed_first, signed_last, signature)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) ON CONFLICT DO NOTHING`,
			group, vehicle, r.epochs.first, r.epochs.last, k.generation, chainDigest[:], sig.Time.Unix(), sig.First, sig.Last, sig.Value),
		stmt(`
			INSERT INTO credentials (group_no, vehicle, enrolment_first, enrolment_last, epoch, locator, exponent)
			VALUES `+strings.Join(rows, ", ")+` ON CONFLICT DO NOTHING`, args...),
	}
}
