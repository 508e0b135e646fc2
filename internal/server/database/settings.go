package database

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// pinned is what the queries rely on, whatever a server, database or role has as its default.
var pinned = []struct{ name, value string }{
	{"default_transaction_isolation", "read committed"}, // a write waits for its rival, and then sees its rows
	{"lock_timeout", "0"},                               // a call's own deadline bounds these two
	{"statement_timeout", "0"},
	{"bytea_output", "hex"},
	{"enable_partition_pruning", "on"}, // an opening probes one index
	{"client_min_messages", "notice"},  // see confirmations
}

// pin returns a query that sets what is pinned, for the session or else for the
// transaction. It also keeps a later change to the server's files from weakening commits.
func pin(session bool) string {
	set := func(name, value string) string { return fmt.Sprintf("set_config('%s', %s, %t)", name, value, !session) }
	calls := []string{set("synchronous_commit", `CASE WHEN current_setting('synchronous_commit') IN ('off', 'local')
		THEN 'on' ELSE current_setting('synchronous_commit') END`)}
	// Compiling costs more than any query here. It is on by default, so turning it off is not reported.
	calls = append(calls, set("jit", "'off'"))
	for _, setting := range pinned {
		calls = append(calls, set(setting.name, "'"+setting.value+"'"))
	}
	return "SELECT " + strings.Join(calls, ", ")
}

var pinSession, pinTransaction = pin(true), pin(false)

// A session is a new connection as the server set it up.
type session struct {
	// pooled says that transactions may each run in another of the server's sessions.
	pooled                 bool
	role, database, schema string
	synchronousCommit      string
	standbys               string
	fsync                  bool
	overridden             []string // the pinned settings that differ, as NAME=VALUE
}

// settle reads a new connection's settings, and then pins them if it has a session to itself.
func settle(ctx context.Context, conn *pgx.Conn) (*session, error) {
	var s session
	var pid uint32
	query := `SELECT pg_backend_pid(), current_user, current_database(), coalesce(current_schema(), ''),
		current_setting('synchronous_commit'), current_setting('synchronous_standby_names'), current_setting('fsync')::boolean`
	into, values := []any{&pid, &s.role, &s.database, &s.schema, &s.synchronousCommit, &s.standbys, &s.fsync}, make([]string, len(pinned))
	for i, setting := range pinned {
		query, into = query+", current_setting('"+setting.name+"')", append(into, &values[i])
	}
	// A standby refuses every query at the serializable level.
	err := pgx.BeginTxFunc(ctx, conn, pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, func(tx pgx.Tx) error {
		// Poolers keep these two for each client. Text is never converted: Go's
		// strings are UTF-8, and a database in another encoding keeps their bytes.
		pg := conn.PgConn()
		for name, value := range map[string]string{"client_encoding": pg.ParameterStatus("server_encoding"), "standard_conforming_strings": "on"} {
			if found := pg.ParameterStatus(name); found != value {
				s.overridden = append(s.overridden, name+"="+found)
				if _, err := tx.Exec(ctx, "SET "+name+" = "+pgx.Identifier{value}.Sanitize()); err != nil {
					return err
				}
			}
		}
		if err := tx.QueryRow(ctx, query, pgx.QueryExecModeExec).Scan(into...); err != nil {
			return err
		}
		// A pooler greets its clients with a process ID of its own making.
		if s.pooled = pid != pg.PID(); s.pooled {
			return nil
		}
		_, err := tx.Exec(ctx, pinSession)
		return err
	})
	for i, setting := range pinned {
		if values[i] != setting.value {
			s.overridden = append(s.overridden, setting.name+"="+values[i])
		}
	}
	return &s, err
}

// keepsCommits fails if the server's settings let it forget what it has confirmed.
func (s *session) keepsCommits() error {
	remedy := fmt.Sprintf("run `ALTER ROLE %s SET synchronous_commit = on`, and set it nowhere else for this role or in the URL", pgx.Identifier{s.role}.Sanitize())
	switch {
	case s.synchronousCommit == "off":
		return errors.New("synchronous_commit is off, so a crash could lose what was already answered; " + remedy)
	case s.synchronousCommit == "local" && s.standbys != "":
		return errors.New("synchronous_commit is local although a synchronous standby is named, so a failover could lose what was already answered; " + remedy)
	default:
		return nil
	}
}
