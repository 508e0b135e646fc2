package issuer

import (
	"context"
	"database/sql"
	"encoding/hex"
	"encoding/json"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/pkg/aee"
)

// encodeList returns a list as one argument of a query, which is how both
// dialects take thousands of rows in a statement.
func encodeList[T any](list []T) (string, error) {
	encoded, err := json.Marshal(list)
	return string(encoded), err
}

// eachID is a table whose list.value runs over the IDs that $1 encodes.
func eachID(q database.Querier) string {
	if q.Dialect() == database.Postgres {
		return "json_array_elements_text($1) AS list(value)"
	}
	return "json_each($1) AS list"
}

// vehicleList is vehicles that one transaction has to itself, with their keys and histories.
type vehicleList struct {
	byID    map[aee.VehicleID]*vehicle
	entries []action // those to be added
}

// vehicle returns a blank record for an ID that is not stored.
func (l *vehicleList) vehicle(id aee.VehicleID) *vehicle {
	if l.byID[id] == nil {
		l.byID[id] = &vehicle{id: id, version: -1}
	}
	return l.byID[id]
}

// record has a vehicle stored as it is, together with the action that made it so.
func (l *vehicleList) record(v *vehicle, a action) {
	v.version++
	a.version = v.version
	v.history, l.entries = append(v.history, a), append(l.entries, a)
}

// changeList lets decide change many vehicles in one transaction. It locks them,
// where a change to one would only check its version: among thousands, some
// renewal would always get there first. The IDs must be in order.
func (s store) changeList(ctx context.Context, ids []aee.VehicleID, dryRun bool, decide func(*vehicleList)) error {
	try := func(tx *database.Tx) error {
		list, err := readList(ctx, tx, ids, s.postgres() && !dryRun)
		if err != nil {
			return err
		}
		if decide(list); dryRun {
			return nil
		}
		return writeList(ctx, tx, list)
	}
	for range maxAttempts {
		// An ID that is not stored cannot be locked, so another call may add it first.
		if err := s.db.Tx(ctx, try); !database.IsConflict(err) {
			return err
		}
	}
	return errContended
}

func readList(ctx context.Context, tx *database.Tx, ids []aee.VehicleID, lock bool) (*vehicleList, error) {
	encoded, err := encodeList(ids)
	if err != nil {
		return nil, err
	}
	query := "SELECT " + vehicleColumns + " FROM " + eachID(tx) + " CROSS JOIN vehicles v WHERE v.id = list.value ORDER BY v.id"
	if lock {
		query += " FOR NO KEY UPDATE OF v"
	}
	vehicles, err := collect(ctx, tx, stmt(query, encoded), func(rows *sql.Rows, v **vehicle) error {
		*v = new(vehicle)
		return rows.Scan((*v).columns()...)
	})
	if err != nil {
		return nil, err
	}
	if err := addKeys(ctx, tx, vehicles); err != nil {
		return nil, err
	}
	return &vehicleList{byID: byID(vehicles)}, addHistories(ctx, tx, vehicles)
}

func writeList(ctx context.Context, tx *database.Tx, list *vehicleList) error {
	var entries, vehicles [][]any
	for _, a := range list.entries {
		entries = append(entries, []any{
			a.vehicle, a.version, a.at.Unix(), a.effectiveAt.Unix(), a.kind, a.actor, a.reason, a.manufacturer, a.requestID, a.appliedBy,
			hex.EncodeToString(a.evidence),
		})
		if v := list.byID[a.vehicle]; v.version == a.version {
			vehicles = append(vehicles, []any{v.id, v.version, database.Seconds(v.approvedAt), v.generation, v.unit, v.state, v.manufacturer})
		}
	}
	if len(entries) == 0 {
		return run(ctx, tx, awaitStandby)
	}
	encodedEntries, err := encodeList(entries)
	if err != nil {
		return err
	}
	encodedVehicles, err := encodeList(vehicles)
	if err != nil {
		return err
	}
	each, evidence := "(SELECT value AS r FROM json_each($1))", "unhex(nullif(r ->> 10, ''))"
	if tx.Dialect() == database.Postgres {
		each, evidence = "jsonb_array_elements($1) AS list(r)", "decode(nullif(r ->> 10, ''), 'hex')"
	}
	// The history goes first, as in an approval: its key decides between two calls that add one ID.
	return run(ctx, tx, stmt(`
		INSERT INTO history (vehicle, version, acted_at, effective_at, action, actor, reason, manufacturer, request_id, applied_by, evidence)
		SELECT r ->> 0, CAST(r ->> 1 AS bigint), CAST(r ->> 2 AS bigint), CAST(r ->> 3 AS bigint),
		       r ->> 4, r ->> 5, r ->> 6, r ->> 7, r ->> 8, r ->> 9, `+evidence+` FROM `+each, encodedEntries), stmt(`
		INSERT INTO vehicles (id, version, approved_at, generation, unit, state, manufacturer)
		SELECT r ->> 0, CAST(r ->> 1 AS bigint), CAST(r ->> 2 AS bigint), CAST(r ->> 3 AS integer), CAST(r ->> 4 AS integer), r ->> 5, r ->> 6
		FROM `+each+` WHERE true
		ON CONFLICT (id) DO UPDATE SET version = excluded.version, approved_at = excluded.approved_at, generation = excluded.generation,
		                               unit = excluded.unit, state = excluded.state, manufacturer = excluded.manufacturer`, encodedVehicles))
}

func byID(vehicles []*vehicle) map[aee.VehicleID]*vehicle {
	all := make(map[aee.VehicleID]*vehicle, len(vehicles))
	for _, v := range vehicles {
		all[v.id] = v
	}
	return all
}

// collectFor runs a query whose eachID runs over the vehicles.
func collectFor[T any](ctx context.Context, q database.Querier, vehicles []*vehicle, query string, scan func(*sql.Rows, *T) error) ([]T, error) {
	if len(vehicles) == 0 {
		return nil, nil
	}
	ids, err := encodeList(encodeAll(vehicles, func(v **vehicle) aee.VehicleID { return (*v).id }))
	if err != nil {
		return nil, err
	}
	return collect(ctx, q, stmt(query, ids), scan)
}

// addKeys gives vehicles their keys, oldest first.
func addKeys(ctx context.Context, q database.Querier, vehicles []*vehicle) error {
	type ownedKey struct {
		memberKey

		owner aee.VehicleID
	}
	keys, err := collectFor(ctx, q, vehicles,
		"SELECT "+keyColumns+", k.vehicle FROM "+eachID(q)+" CROSS JOIN member_keys k WHERE k.vehicle = list.value ORDER BY k.generation, k.group_no",
		func(rows *sql.Rows, k *ownedKey) error {
			return rows.Scan(append(k.columns(), intoVehicleID(&k.owner))...)
		})
	owners := byID(vehicles)
	for _, k := range keys {
		owners[k.owner].keys = append(owners[k.owner].keys, k.memberKey)
	}
	return err
}

// addHistories gives vehicles the entries that led to them, oldest first.
func addHistories(ctx context.Context, q database.Querier, vehicles []*vehicle) error {
	entries, err := collectFor(ctx, q, vehicles,
		"SELECT "+actionColumns+" FROM "+eachID(q)+" CROSS JOIN history h WHERE h.vehicle = list.value ORDER BY h.version", scanAction)
	owners := byID(vehicles)
	for _, a := range entries {
		if v := owners[a.vehicle]; a.version <= v.version {
			v.history = append(v.history, a)
		}
	}
	return err
}
