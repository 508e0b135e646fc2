package database

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/pressly/goose/v3"

	"github.com/aee-v2x/aee/internal/server/preflight"
)

// A right is one privilege on a table, or on one of its columns, or on a function or a sequence.
type right struct{ privilege, column, kind, object string }

func (r right) String() string {
	if r.column != "" {
		r.privilege += " (" + r.column + ")"
	}
	return r.privilege + " ON " + strings.TrimSpace(r.kind+" "+r.object)
}

var (
	grantStatement = regexp.MustCompile(`(?m)^\s*GRANT\s+([^;]+?)\s+ON\s+(?:TABLE\s+)?(?:(FUNCTION|SEQUENCE)\s+)?([^;]+?)\s+TO\s+([^;]+);`)
	withList       = regexp.MustCompile(`(\w+)\s*(?:\(([^)]*)\))?`)
	word           = regexp.MustCompile(`\w+`)
)

// grants reads what the migrations up to a version grant a role, so that no second list can fall out of step.
func (s Schema) grants(role string, version int64) ([]right, error) {
	names, err := fs.Glob(s.Files, string(Postgres)+"/*.sql")
	if err != nil {
		return nil, err
	}
	rights := []right{{privilege: "SELECT", object: s.additionsTable()}}
	for _, name := range names {
		if number, err := goose.NumericComponent(name); err != nil {
			return nil, err
		} else if number > version {
			continue
		}
		migration, err := fs.ReadFile(s.Files, name)
		if err != nil {
			return nil, err
		}
		for _, grant := range grantStatement.FindAllStringSubmatch(string(migration), -1) {
			if slices.Contains(word.FindAllString(grant[4], -1), role) {
				rights = append(rights, expand(grant[1], grant[2], grant[3])...)
			}
		}
	}
	return rights, nil
}

func expand(privileges, kind, objects string) (rights []right) {
	for _, object := range withList.FindAllStringSubmatch(objects, -1) {
		for _, privilege := range withList.FindAllStringSubmatch(privileges, -1) {
			for column := range strings.SplitSeq(privilege[2], ",") {
				rights = append(rights, right{privilege[1], strings.TrimSpace(column), kind, object[1]})
			}
		}
	}
	return rights
}

// heldRights lists every right that could be had on the schema's objects, and whether the role has it.
const heldRights = `
	WITH objects AS (SELECT oid, relname, relkind FROM pg_class WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = to_regclass($1::text)))
	SELECT privilege, '', '', relname::text, has_table_privilege(oid, privilege)
	FROM objects, unnest('{SELECT,INSERT,UPDATE,DELETE,TRUNCATE}'::text[]) privilege WHERE relkind IN ('r', 'p', 'v')
	UNION ALL SELECT 'UPDATE', attname::text, '', relname::text, has_column_privilege(oid, attnum, 'UPDATE')
	FROM objects JOIN pg_attribute ON attrelid = oid WHERE relkind IN ('r', 'p') AND attnum > 0 AND NOT attisdropped
	UNION ALL SELECT 'USAGE', '', 'SEQUENCE', relname::text, has_sequence_privilege(oid, 'USAGE') FROM objects WHERE relkind = 'S'
	UNION ALL SELECT 'EXECUTE', '', 'FUNCTION', proname::text, has_function_privilege(oid, 'EXECUTE')
	FROM pg_proc WHERE prosecdef AND prorettype <> 'trigger'::regtype AND pronamespace = (SELECT relnamespace FROM pg_class WHERE oid = to_regclass($1::text))
	ORDER BY 4, 1, 2`

// checkRights compares what the connection's role may do with what the migrations grant the service.
func (db *DB) checkRights(ctx context.Context, r *preflight.Report, subject string, use Use) error {
	var superuser, owner, roleExists bool
	err := db.QueryRowContext(ctx, `
		SELECT (SELECT rolsuper FROM pg_roles WHERE rolname = current_user), pg_has_role(relowner, 'MEMBER'), EXISTS (SELECT FROM pg_roles WHERE rolname = $2)
		FROM pg_class WHERE oid = to_regclass($1::text)`, use.Schema.versionTable(), use.Role).Scan(&superuser, &owner, &roleExists)
	if err != nil {
		return err
	}
	role := db.latest.Load().role
	if owner {
		detail := role + " owns the tables, so the service could change or delete any record"
		if superuser {
			detail = role + " is a superuser, so the service could change or delete any record"
		}
		if roleExists {
			r.Fail(subject, detail, "connect as "+use.Role)
		} else {
			r.Warn(subject, detail, "for anything but a trial, set the database up with `aee-"+use.Schema.Name+" roles`, and connect as "+use.Role)
		}
		return nil
	}
	missing, extra, err := db.compareRights(ctx, use)
	if err != nil {
		return err
	}
	as, name := "as "+use.Schema.owner()+", ", pgx.Identifier{role}.Sanitize()
	if role != use.Role {
		as = "connect as " + use.Role + ", or " + as
	}
	if len(missing) > 0 {
		r.Fail(subject, role+" lacks "+list(missing), as+"run GRANT "+strings.Join(missing, " TO "+name+"; GRANT ")+" TO "+name)
	}
	if len(extra) > 0 {
		r.Fail(subject, role+" has more rights than the service needs: "+list(extra), as+"revoke them")
	}
	if len(missing)+len(extra) == 0 {
		r.Pass(subject, role+" has the rights that the service needs, and no others on its tables")
	}
	return nil
}

func (db *DB) compareRights(ctx context.Context, use Use) (missing, extra []string, err error) {
	version, err := db.Version(ctx, use.Schema)
	if err != nil {
		return nil, nil, err
	}
	granted, err := use.Schema.grants(use.Role, version)
	if err != nil {
		return nil, nil, err
	}
	type holding struct {
		right
		held bool
	}
	all, err := Collect(ctx, db, func(rows *sql.Rows, h *holding) error {
		return rows.Scan(&h.privilege, &h.column, &h.kind, &h.object, &h.held)
	}, heldRights, use.Schema.versionTable())
	if err != nil {
		return nil, nil, err
	}
	for _, h := range all {
		whole := h.right
		whole.column = ""
		switch wanted := slices.Contains(granted, h.right); {
		case wanted && !h.held:
			missing = append(missing, h.String())
		case !wanted && h.held && (h.column == "" || !slices.Contains(all, holding{whole, true})):
			extra = append(extra, h.String())
		}
	}
	// A migration that this program does not know may have granted more.
	if known, err := db.lastMigration(use.Schema); err != nil || version > known {
		return missing, nil, err
	}
	return missing, extra, nil
}

func list(rights []string) string {
	const most = 8
	if len(rights) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(rights[:most], ", "), len(rights)-most)
	}
	return strings.Join(rights, ", ")
}
