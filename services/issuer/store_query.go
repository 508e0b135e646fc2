package issuer

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// Bounds on the rows that one filtered page reads, whatever the size of the fleet.
const (
	maxScanned = 50_000
	maxProbed  = 10_000 // where a row takes more than a look at its neighbour
)

// timeRange includes its start and not its end. A zero time leaves that side open.
type timeRange struct{ start, end time.Time }

func (r timeRange) given() bool { return r != timeRange{} }

// seconds returns the first and the last stored time in the range. 0 stands for no time, so is in none.
func (r timeRange) seconds() (first, last int64) {
	first, last = max(r.start.Add(time.Second-1).Unix(), 1), 999_999_999_999
	if !r.end.IsZero() {
		last = max(r.end.Add(-1).Unix(), 0)
	}
	return first, last
}

// conditions gathers a WHERE clause whose parts depend on a filter. Values go
// in as arguments, never as text.
type conditions struct {
	parts []string
	args  []any
}

// arg returns the placeholder of a new argument.
func (c *conditions) arg(value any) string {
	c.args = append(c.args, value)
	return "$" + strconv.Itoa(len(c.args))
}

func (c *conditions) add(part string) { c.parts = append(c.parts, part) }

// compare adds a comparison of a row of columns with a row of values.
func (c *conditions) compare(columns, operator string, values ...any) {
	c.add("(" + columns + ") " + operator + " (" + strings.Join(encodeAll(values, func(v *any) string { return c.arg(*v) }), ", ") + ")")
}

func (c *conditions) within(column string, r timeRange) {
	if first, last := r.seconds(); r.given() {
		c.add(column + " BETWEEN " + c.arg(first) + " AND " + c.arg(last))
	}
}

// addAny asks that one of the values pass a test, if there are values.
func addAny[T any](c *conditions, values []T, test func(T) string) {
	if len(values) > 0 {
		c.add(anyOf(values, test))
	}
}

func anyOf[T any](values []T, test func(T) string) string {
	return "(" + strings.Join(encodeAll(values, func(v *T) string { return test(*v) }), " OR ") + ")"
}

// statement puts the conditions between a query's head and its tail.
func (c *conditions) statement(head, tail string) statement {
	return stmt(head+" WHERE "+strings.Join(c.parts, " AND ")+" "+tail, slices.Clone(c.args)...)
}

func limit(n int) string { return " LIMIT " + strconv.Itoa(n) }

// nth picks one row, counted from 1.
func nth(n int) string { return " LIMIT 1 OFFSET " + strconv.Itoa(n-1) }
