package issuer

import (
	"cmp"
	"context"
	"database/sql"
	"strconv"
	"unicode/utf8"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	actionColumns = `h.vehicle, h.version, h.entry_no, h.action, h.actor, h.reason, h.acted_at, h.effective_at,
		h.manufacturer, h.request_id, h.evidence, h.applied_by`
	selectHistory = "SELECT " + actionColumns + " FROM history h"
	// historyOrder is that of the history of all vehicles. Only entries from
	// before there was one share a number.
	historyOrder = "h.entry_no, h.acted_at, h.vehicle, h.version"
)

func scanAction(rows *sql.Rows, a *action) error {
	return rows.Scan(intoVehicleID(&a.vehicle), &a.version, &a.number, &a.kind, &a.actor, &a.reason, database.IntoTime(&a.at),
		database.IntoTime(&a.effectiveAt), &a.manufacturer, &a.requestID, &a.evidence, &a.appliedBy)
}

// findAction returns the first entry that a query finds, or nil.
func findAction(ctx context.Context, r database.Reader, query statement) (*action, error) {
	found, err := collect(ctx, r, query, scanAction)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return &found[0], nil
}

// actionByRequest returns the entry that a request made, or nil.
func (s store) actionByRequest(ctx context.Context, id aee.VehicleID, requestID string) (*action, error) {
	return findAction(ctx, s.db, stmt(selectHistory+" WHERE vehicle = $1 AND request_id = $2", id.String(), requestID))
}

// historyPage is a part of the history of all vehicles.
type historyPage struct {
	entries []action
	last    *action // the last entry that was considered; nil while there is none at all
	more    bool
}

// history returns up to size entries that come after a cursor, if there is one.
func (s store) history(ctx context.Context, f historyFilter, after *cursor, size int) (page historyPage, err error) {
	var c conditions
	bound := func(operator string, a *action) {
		c.compare(historyOrder, operator, a.number, database.Seconds(a.at), a.vehicle.String(), a.version)
	}
	if after != nil {
		start, err := findAction(ctx, s.db, stmt(selectHistory+" WHERE vehicle = $1 AND version = $2", after.vehicle.String(), after.version))
		if err != nil || start == nil || start.cursor() != *after {
			return page, cmp.Or[error](err, errCursorLost)
		}
		bound(">", start)
	}
	if page.last, err = s.lastSettled(ctx); err != nil || page.last == nil {
		return page, err
	}
	c.add("h.entry_no <= " + c.arg(page.last.number))
	c.within("h.acted_at", f.during)
	addAny(&c, f.vehicles, func(id aee.VehicleID) string { return "h.vehicle = " + c.arg(id.String()) })
	if len(f.actors)+len(f.kinds) > 0 { // which no index finds
		end, err := findAction(ctx, s.db, c.statement(selectHistory, "ORDER BY "+historyOrder+nth(maxScanned)))
		if err != nil {
			return page, err
		}
		if end != nil {
			page.last, page.more = end, true
			bound("<=", end)
		}
	}
	addAny(&c, f.kinds, func(k actionKind) string { return "h.action = " + c.arg(k) })
	addAny(&c, f.actors, func(name string) string {
		return c.sameName("h.actor", name) + " OR " + c.sameName("substr(h.actor, length(h.actor) - "+strconv.Itoa(utf8.RuneCountInString(name))+")", "/"+name)
	})
	page.entries, err = collect(ctx, s.db, c.statement(selectHistory, "ORDER BY "+historyOrder+limit(size+1)), scanAction)
	if len(page.entries) > size {
		page.cut(size)
	}
	return page, err
}

// cut leaves all but the first n entries for the next page.
func (p *historyPage) cut(n int) { p.entries, p.last, p.more = p.entries[:n], &p.entries[n-1], true }

// lastSettled returns the last entry before which no other can still appear, or nil.
//
// On Postgres an entry may commit after one with a higher number. Each writer
// shares a lock, through a trigger, from before it draws its numbers until it
// ends. So once this has the lock to itself, every number drawn so far is settled.
func (s store) lastSettled(ctx context.Context) (last *action, err error) {
	query := stmt(selectHistory + " ORDER BY h.entry_no DESC, h.acted_at DESC, h.vehicle DESC, h.version DESC LIMIT 1")
	if !s.postgres() {
		return findAction(ctx, s.db, query)
	}
	err = s.db.Tx(ctx, func(tx *database.Tx) error {
		if err := run(ctx, tx, stmt("SELECT pg_advisory_xact_lock('history'::regclass::oid::bigint)")); err != nil {
			return err
		}
		last, err = findAction(ctx, tx, query)
		return err
	})
	return last, err
}
