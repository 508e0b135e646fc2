package issuer

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// revoking matches the entries for which actionKind.revokes holds, in the words of their index.
const revoking = "action IN ('revoke', 'withdraw', 'bar')"

// standingRevocation is the version of the entry that vehicle.revocation returns.
const standingRevocation = `(
	SELECT min(version) FROM history WHERE vehicle = v.id AND ` + revoking + ` AND version > (
		SELECT coalesce(max(version), -1) FROM history WHERE vehicle = v.id AND action = 'reinstate'))`

// foundVehicle is a vehicle with the token for going on after it.
type foundVehicle struct {
	*vehicle

	token string
}

// search returns up to size vehicles that come after a page token, with their
// keys and revocations. If next is not empty, there may be more after it.
func (s store) search(ctx context.Context, f vehicleFilter, token string, size int) (page []foundVehicle, next string, err error) {
	by, ranges, rest := f.plan()
	after, err := by.parseToken(token)
	if err != nil {
		return nil, "", err
	}
	for _, r := range ranges {
		end := place{r.last, afterAll}
		if start := (place{key: r.first}); after.compare(start) < 0 {
			after = start
		}
		if after.compare(end) >= 0 {
			continue
		}
		var found []foundVehicle
		if found, next, err = s.walk(ctx, by, after, r.last, rest, size+1-len(page)); err != nil {
			return nil, "", err
		}
		if page, after = append(page, found...), end; len(page) > size {
			page, next = page[:size], page[size-1].token
		}
		if next != "" {
			break
		}
	}
	vehicles := encodeAll(page, func(v *foundVehicle) *vehicle { return v.vehicle })
	if err := addKeys(ctx, s.db, vehicles); err != nil {
		return nil, "", err
	}
	return page, next, addHistories(ctx, s.db, slices.DeleteFunc(vehicles, func(v *vehicle) bool { return v.state != stateRevoked }))
}

// walk reads an index from after a place up to a key. If it stopped short
// because the filter's window ran out, it returns the token for the rest.
func (s store) walk(ctx context.Context, by index, after place, last string, f vehicleFilter, most int) (found []foundVehicle, next string, err error) {
	onlyRevoked := slices.Equal(f.states, []state{stateRevoked})
	if by == indexByID && len(f.makers) > 0 && !onlyRevoked {
		return s.walkMakers(ctx, after, last, f, most)
	}
	var c conditions
	from, key, id := " FROM vehicles v", "v.id", "v.id"
	switch by {
	case indexByID:
		if onlyRevoked {
			c.add("v.state = 'revoked'") // as a constant, to match its index
		}
	case indexByEnding:
		key = s.endingKey()
	case indexByApproval:
		key = "v.approved_at"
	case indexByRevocation:
		from, key, id = " FROM history r", "r.acted_at", "r.vehicle"
		c.add(revoking)
	}
	// bound compares with a place. Where the key is the ID or an expression, SQLite needs it
	// said alone too. Postgres would then expect so few rows that it sorted the whole range.
	bound := func(operator string, p place) {
		if !s.postgres() && (by == indexByID || by == indexByEnding) {
			c.add(key + " " + operator[:1] + "= " + c.arg(p.key))
		}
		c.compare(key+", "+id, operator, p.key, p.id)
	}
	order := "ORDER BY " + key + ", " + id
	if by == indexByID {
		order = "ORDER BY v.id"
	}
	bound(">", after)
	c.add(key + " <= " + c.arg(last))

	if window := f.window(); window > 0 {
		ends, err := collect(ctx, s.db, c.statement("SELECT "+key+", "+id+from, order+nth(window)),
			func(rows *sql.Rows, p *place) error { return rows.Scan(&p.key, &p.id) })
		if err != nil {
			return nil, "", err
		}
		for _, end := range ends {
			next = by.token(by.padded(end))
			bound("<=", end)
		}
	}
	if by == indexByRevocation {
		from += s.joinRevoked()
		c.add(opaque("r.version = " + standingRevocation))
	}
	f.addTo(&c, id)
	found, err = collect(ctx, s.db, c.statement("SELECT "+vehicleColumns+", "+key+from, order+limit(most)), by.scanFound)
	return found, next, err
}

// joinRevoked looks up the vehicle of each entry r, if it is revoked. Postgres
// must be kept from making that a join, for which it may read the whole fleet.
func (s store) joinRevoked() string {
	const match = "v.id = r.vehicle AND v.state = 'revoked'"
	if s.postgres() {
		return " CROSS JOIN LATERAL (SELECT * FROM vehicles v WHERE " + match + " OFFSET 0) v"
	}
	return " CROSS JOIN vehicles v ON " + match
}

// scanFound reads a vehicle's columns and then its key.
func (by index) scanFound(rows *sql.Rows, v *foundVehicle) error {
	var key string
	v.vehicle = new(vehicle)
	err := rows.Scan(append(v.columns(), &key)...)
	v.token = by.token(by.padded(place{key, v.id.String()}))
	return err
}

// padded returns a place as it was read with its key at full length.
func (by index) padded(p place) place {
	if by == indexByApproval || by == indexByRevocation {
		p.key = fmt.Sprintf("%012s", p.key)
	}
	return p
}

// endingKey is the expression of the index vehicles_by_ending.
func (s store) endingKey() string {
	if s.postgres() {
		return fmt.Sprintf("reverse(right(v.id, %d))", endingLength)
	}
	characters := make([]string, endingLength) // SQLite has no reverse
	for i := range characters {
		characters[i] = fmt.Sprintf("substr(v.id, -%d, 1)", i+1)
	}
	return "(" + strings.Join(characters, " || ") + ")"
}

// addTo tests all but the time of revocation, which is always searched by its index.
// The column id is the first that has the vehicle's ID, so that a row can fail before its vehicle is read.
func (f vehicleFilter) addTo(c *conditions, id string) {
	first := len(c.parts)
	c.within("v.approved_at", f.approved)
	addAny(c, f.states, func(s state) string { return "v.state = " + c.arg(s) })
	addAny(c, f.prefixes, func(p string) string { return "substr(" + id + ", 1, " + strconv.Itoa(len(p)) + ") = " + c.arg(p) })
	addAny(c, f.suffixes, func(s string) string {
		return "substr(" + id + ", length(" + id + ") - " + strconv.Itoa(len(s)-1) + ") = " + c.arg(s)
	})
	c.madeBy(f.makers)
	for i := first; i < len(c.parts); i++ {
		c.parts[i] = opaque(c.parts[i])
	}
}

// opaque hides a test from the planner, which then keeps to the index that a search
// walks. If it expected few rows to pass, it would read a whole range and sort them.
func opaque(test string) string { return "coalesce(" + test + ", false)" }
