package database

import (
	"context"
	"fmt"
)

// placement is where a Postgres connection looks for a service's tables, and
// where the service's roles.sql has put them.
type placement struct {
	role, schema string // the connection's; the schema is empty if it has none
	mayCreate    bool   // tables in that schema
	prepared     bool   // roles.sql has made the service's schema in this database
	owner        string // of the tables that the connection sees, else of its schema if roles.sql made that
	elsewhere    string // another schema that has the service's tables
}

func (db *DB) placement(ctx context.Context, schema Schema) (p placement, err error) {
	err = db.QueryRowContext(ctx, `
		WITH made AS (SELECT nspname, pg_get_userbyid(nspowner) AS owner FROM pg_namespace WHERE nspname = $1 AND pg_get_userbyid(nspowner) = $2)
		SELECT current_user, coalesce(current_schema(), ''), coalesce(has_schema_privilege(current_schema(), 'CREATE'), false), EXISTS (SELECT FROM made),
		       coalesce((SELECT pg_get_userbyid(relowner) FROM pg_class WHERE oid = to_regclass($3::text)),
		                (SELECT owner FROM made WHERE nspname = current_schema()), ''),
		       coalesce((SELECT min(schemaname) FROM pg_tables
		                 WHERE tablename = $3::text AND schemaname IN ('public', $1) AND schemaname IS DISTINCT FROM current_schema()), '')`,
		schema.Name, schema.owner(), schema.versionTable()).Scan(&p.role, &p.schema, &p.mayCreate, &p.prepared, &p.owner, &p.elsewhere)
	if err != nil {
		return p, fmt.Errorf("looking for the %s's schema: %w", schema.Name, err)
	}
	return p, nil
}

// astray reports whether the connection has only Postgres's default schema, in
// a database where the service has one of its own.
func (db *DB) astray(p placement) bool {
	return p.prepared && !db.choseSchema && (p.schema == "" || p.schema == "public" || p.schema == p.role)
}

// refuseMisplaced keeps a migration from making tables that the service's roles
// cannot find, or that their owner cannot maintain.
func (db *DB) refuseMisplaced(ctx context.Context, schema Schema, pending bool) error {
	if db.Dialect() != Postgres {
		return nil
	}
	switch p, err := db.placement(ctx, schema); {
	case err != nil:
		return err
	case db.astray(p) && p.owner != "":
		return fmt.Errorf("the role %s would migrate tables in the schema %q, but the %s's roles use the schema %[3]q; "+
			"if those tables hold your data, add search_path=%[2]s to the URL, and otherwise connect as %[4]s", p.role, p.schema, schema.Name, schema.owner())
	case db.astray(p):
		return fmt.Errorf("the role %s would migrate the schema %q, but the %s's roles use the schema %[3]q; connect as %s", p.role, p.schema, schema.Name, schema.owner())
	case p.schema == "", p.owner == "" && !p.prepared && !p.mayCreate:
		return fmt.Errorf("the role %s has no schema in this database; check the database's name, and run what `aee-%s roles` prints in it", p.role, schema.Name)
	case pending && p.owner != "" && p.owner != p.role:
		return fmt.Errorf("the %s's tables must belong to %s, not to %s; connect as the schema's owner, %[2]s", schema.Name, p.owner, p.role)
	case pending && p.elsewhere != "" && !db.choseSchema:
		db.config.Logger.WarnContext(ctx, "another schema also has this service's tables, and nothing in them will be served", "used", p.schema, "other", p.elsewhere)
	case p.owner == "" && !p.prepared && !db.choseSchema:
		db.config.Logger.WarnContext(ctx, "`aee-"+schema.Name+" roles` has not been run in this database, so the tables will belong to this role; "+
			"for anything but a trial, check the database's name, make the roles, and migrate as "+schema.owner(), "schema", p.schema, "role", p.role)
	}
	return nil
}

// explainEmpty says why a connection sees none of the service's tables, if the
// reason is not that they have yet to be made.
func (db *DB) explainEmpty(ctx context.Context, schema Schema) error {
	if db.Dialect() != Postgres {
		return nil
	}
	switch p, err := db.placement(ctx, schema); {
	case err != nil:
		return err
	case db.astray(p):
		return fmt.Errorf("the role %s looks in the schema %q, but the %s's is %[3]q; connect as one of the %[3]s's roles", p.role, p.schema, schema.Name)
	case p.elsewhere != "":
		return fmt.Errorf("%w: the role %s looks in the schema %q, but the %s's tables are in %q; if those hold data, connect as the role that made them, "+
			"and otherwise run `aee-%[4]s migrate` as %[6]s", ErrSchemaOlder, p.role, p.schema, schema.Name, p.elsewhere, schema.owner())
	case !p.prepared && !db.choseSchema:
		return fmt.Errorf("%w: it has none of the %s's tables, and its roles were not made in it; check the database's name, "+
			"and if it is right, run what `aee-%[2]s roles` prints and then `aee-%[2]s migrate`", ErrSchemaOlder, schema.Name)
	default:
		return nil
	}
}
