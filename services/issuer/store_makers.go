package issuer

import (
	"context"
	"crypto/x509"
	"database/sql"
	"slices"
)

// leastCandidates is how many of a maker's vehicles a small page tests against the other filters.
const leastCandidates = 500

// walkMakers is walk in the order of the IDs, over only those vehicles whose
// terms or keys bear one of the makers' names. A rare maker then costs no more than a common one.
func (s store) walkMakers(ctx context.Context, after place, last string, f vehicleFilter, most int) (found []foundVehicle, next string, err error) {
	var names []string
	for _, m := range f.makers {
		names = append(names, m.terms()...)
	}
	slices.Sort(names)
	ids, next, err := s.bearing(ctx, slices.Compact(names), after, max(most, leastCandidates))
	if err != nil {
		return nil, "", err
	}
	if next > last {
		next = ""
	}
	if ids = slices.DeleteFunc(ids, func(id string) bool { return id > last }); len(ids) == 0 {
		return nil, next, nil
	}
	list, err := encodeList(ids)
	if err != nil {
		return nil, "", err
	}
	c := conditions{parts: []string{"v.id = list.value"}, args: []any{list}}
	f.addTo(&c, "v.id")
	found, err = collect(ctx, s.db,
		c.statement("SELECT "+vehicleColumns+", v.id FROM "+eachID(s.db)+" CROSS JOIN vehicles v", "ORDER BY v.id"+limit(most)), indexByID.scanFound)
	return found, next, err
}

// bearing returns, in order, up to so many IDs after a place whose terms or keys
// bear one of the names. If there may be more, next is the last of them.
func (s store) bearing(ctx context.Context, names []string, after place, most int) (ids []string, next string, err error) {
	stopAt := func(id string) {
		if next == "" || id < next {
			next = id
		}
	}
	for _, name := range names {
		for _, source := range []struct{ table, id string }{{"vehicles", "id"}, {"member_keys", "vehicle"}} {
			some, err := collect(ctx, s.db, s.byManufacturer(source.table, source.id, name, after, most),
				func(rows *sql.Rows, id *string) error { return rows.Scan(id) })
			if err != nil {
				return nil, "", err
			}
			if ids = append(ids, some...); len(some) == most {
				stopAt(some[most-1])
			}
		}
		slices.Sort(ids)
		if ids = slices.Compact(ids); len(ids) > most {
			ids = ids[:most]
			stopAt(ids[most-1])
		}
	}
	return slices.DeleteFunc(ids, func(id string) bool { return next != "" && id > next }), next, nil
}

// byManufacturer reads a table's index of manufacturers from a place on.
func (s store) byManufacturer(table, id, name string, after place, most int) statement {
	operator := ">"
	if after.id == "" { // the start of a range
		operator = ">="
	}
	where := "lower(manufacturer) = lower($1) AND " + id + operator + " $2 ORDER BY " + id
	if s.postgres() { // where an equality would allow a walk along the IDs, past all that other makers have
		where = "lower(manufacturer) <= lower($1) AND (lower(manufacturer), " + id + ") " + operator + " (lower($1), $2) ORDER BY lower(manufacturer), " + id
	}
	return stmt("SELECT "+id+" FROM "+table+" WHERE manufacturer <> '' AND "+where+limit(most), name, after.key)
}

// hasManufacturer reports whether any vehicle's terms or unit bear a name.
func (s store) hasManufacturer(ctx context.Context, name manufacturer) (bool, error) {
	ids, _, err := s.bearing(ctx, []string{string(name)}, place{}, 1)
	return len(ids) > 0, err
}

// madeBy asks that the vehicle v be of one of the makers, if there are any. Its
// unit's root decides, and its terms until it has a unit.
func (c *conditions) madeBy(makers []maker) {
	if len(makers) == 0 {
		return
	}
	c.add(`coalesce((
		SELECT ` + anyOf(makers, c.vouchedSQL) + ` FROM member_keys k
		WHERE k.vehicle = v.id AND k.unit = v.unit ORDER BY k.generation DESC, k.group_no DESC LIMIT 1), ` +
		anyOf(makers, func(m maker) string {
			return anyOf(m.terms(), func(name string) string { return c.sameName("v.manufacturer", name) })
		}) + ")")
}

// vouchedSQL is maker.vouchedFor, of the key k.
func (c *conditions) vouchedSQL(m maker) string {
	named := c.sameName("k.manufacturer", string(m.name))
	if len(m.roots) == 0 {
		return named
	}
	return named + " OR " + anyOf(m.roots, func(root *x509.Certificate) string {
		return c.sameName("k.manufacturer", string(manufacturerOf(root))) + " AND k.root_name IN ('', " + c.arg(root.Subject.CommonName) + ")"
	})
}

func (c *conditions) sameName(column, name string) string {
	return "lower(" + column + ") = lower(" + c.arg(name) + ")"
}
