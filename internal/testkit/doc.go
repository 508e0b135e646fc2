// Package testkit is the wing of what only tests use: a real Postgres, the
// baselines of public names, the timing test, and must.
//
// It may import anything, and only tests import it.
package testkit
