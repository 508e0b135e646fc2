package database

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/aee-v2x/aee/internal/server/preflight"
)

const (
	oldestPostgres = 15
	checkTimeout   = 30 * time.Second // for one database, which may be frozen
)

// Use is how a service uses a database.
type Use struct {
	Config
	Schema Schema
	// Role is the role to which the schema's migrations grant what the service needs.
	Role string
	Now  func() time.Time
}

// Check reports on a database without changing it. If the service's tables are
// there, it passes the database to more, for the service's own checks.
func Check(ctx context.Context, r *preflight.Report, use Use, more func(context.Context, *DB)) {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	use.checking, use.Logger, use.MaxConns = true, nil, 1
	db := &DB{config: use.complete()}
	subject := strings.TrimPrefix(db.config.Setting, "--")
	check := db.checkSQLite
	if db.Dialect() == Postgres {
		check = db.checkPostgres
	}
	if !check(ctx, r, subject, use) {
		return
	}
	defer db.Close()
	if db.checkSchema(ctx, r, subject+" schema", use) {
		if db.Dialect() == Postgres {
			r.Try(subject+" role", db.checkRights(ctx, r, subject+" role", use), "")
		}
		more(ctx, db)
	}
}

// checkSQLite reports whether it has opened the file.
func (db *DB) checkSQLite(ctx context.Context, r *preflight.Report, subject string, use Use) bool {
	err := db.openSQLite(ctx)
	path, _ := filepath.Abs(use.URL) // only for the report
	_, noDirectory := os.Stat(filepath.Dir(path))
	switch missing := errors.Is(err, fs.ErrNotExist); {
	case missing && !use.ReadOnly && noDirectory == nil:
		r.Warn(subject, path+" does not exist, so the service would create an empty SQLite database",
			"if the data is elsewhere, set "+db.config.Setting)
	case missing:
		r.Fail(subject, err.Error(), "set "+db.config.Setting+" to a postgres:// URL, or correct the path")
	case r.Try(subject, err, ""):
		r.Warn(subject, path+" is an SQLite file, which has no roles, standby or partitions", "use Postgres for anything but a trial")
	}
	return err == nil
}

// checkPostgres reports whether it has connected.
func (db *DB) checkPostgres(ctx context.Context, r *preflight.Report, subject string, use Use) bool {
	conn, err := parseURL(use.URL)
	if !r.Try(subject, err, "") ||
		!r.Try(subject, db.openPostgres(ctx), "see that the server runs and takes this role's login, and correct "+db.config.Setting+" or the password") {
		return false
	}
	s := db.latest.Load()
	r.Pass(subject, fmt.Sprintf("connected to the database %s at %s as %s", s.database, strings.Join(hosts(conn), ","), s.role))
	if !verifiesServer(conn) {
		r.Warn(subject, "the connection leaves this machine, and the server's certificate is not checked", "add sslmode=verify-full to the URL")
	}
	if len(s.overridden) > 0 {
		r.Warn(subject+" settings", "the service overrides "+strings.Join(s.overridden, ", "), "reset them for this role, so that its settings say what holds")
	}
	r.Try(subject, db.checkServer(ctx, r, subject, use), "")
	return true
}

func verifiesServer(conn *pgx.ConnConfig) bool {
	if tls := conn.TLSConfig; tls != nil && (!tls.InsecureSkipVerify || tls.VerifyPeerCertificate != nil) {
		return true
	}
	return !slices.ContainsFunc(hosts(conn), func(address string) bool {
		host, _, _ := net.SplitHostPort(address)
		return host != "localhost" && !filepath.IsAbs(host) && !net.ParseIP(host).IsLoopback()
	})
}

func (db *DB) checkServer(ctx context.Context, r *preflight.Report, subject string, use Use) error {
	var (
		version                       int
		fullPages, inRecovery         bool
		standbys, encoding, archiving string
		clock                         time.Time
	)
	// Any role may see the standbys' names, but not which of them is synchronous.
	err := db.QueryRowContext(ctx, `SELECT current_setting('server_version_num')::int / 10000,
		(SELECT coalesce(string_agg(application_name || E'\n', ''), '') FROM pg_stat_replication),
		current_setting('full_page_writes')::boolean, pg_is_in_recovery(), current_setting('server_encoding'), current_setting('archive_mode'), clock_timestamp()`).
		Scan(&version, &standbys, &fullPages, &inRecovery, &encoding, &archiving, &clock)
	if err != nil {
		return fmt.Errorf("reading the server's settings: %w", err)
	}
	r.Skew("the server of the "+subject, use.Now().Sub(clock))
	if version < oldestPostgres {
		r.Fail(subject, fmt.Sprint("the server is Postgres ", version), fmt.Sprint("upgrade it to ", oldestPostgres, " or later"))
	}
	if encoding != "UTF8" {
		r.Warn(subject, "its encoding is "+encoding+", so other programs will show names and reasons garbled", "create the database with ENCODING 'UTF8'")
	}
	if use.ReadOnly {
		if !inRecovery {
			r.Warn(subject, "it is no standby, so whoever runs it can see who is looked up", "unless it is your own copy, read a replica that you run")
		}
		return nil
	}

	subject += " durability"
	s, before := db.latest.Load(), len(r.Findings)
	r.Try(subject, s.keepsCommits(), "")
	if !s.fsync {
		r.Fail(subject, "fsync is off, so a power cut could lose or corrupt what was already answered", "turn it on in the server's settings")
	}
	if !fullPages {
		r.Warn(subject, "full_page_writes is off, so a power cut could corrupt the database", "turn it on, unless the file system never writes part of a page")
	}
	switch present, needed := countStandbys(s.standbys, standbys); {
	case s.standbys == "":
		r.Warn(subject, "no synchronous standby is named, so losing the server loses credentials and releases", "run one, and name it in synchronous_standby_names")
	case standbys == "":
		r.Fail(subject, "synchronous_standby_names is set but no standby is connected, so every commit would wait", "start the standby")
	case present < needed:
		r.Fail(subject, fmt.Sprintf("synchronous_standby_names (%s) needs %d and matches %d of the connected standbys %q, so every commit would wait",
			s.standbys, needed, present, strings.Split(strings.TrimSuffix(standbys, "\n"), "\n")), "start the standby, or correct its application_name")
	case s.synchronousCommit == "remote_write":
		r.Warn(subject, "synchronous_commit is remote_write, so the standby confirms what is not yet on its disk", "set it to on")
	}
	if archiving == "off" {
		r.Warn(subject, "archive_mode is off, so a restore loses all that came after the backup", "archive the write-ahead log, unless your provider does")
	}
	if len(r.Findings) == before {
		r.Pass(subject, "commits wait for the disk and for a standby, and the log is archived")
	}
	return nil
}

var (
	standbyCount = regexp.MustCompile(`(?is)^\s*(?:FIRST|ANY)?\s*(\d+)\s*\((.*)\)\s*$`)
	standbyName  = regexp.MustCompile(`"(?:[^"]|"")*"|[^\s,]+`)
)

// countStandbys returns how many of the connected standbys, one a line, a value
// of synchronous_standby_names takes, and for how many a commit waits.
func countStandbys(setting, connected string) (present, needed int) {
	needed = 1
	if m := standbyCount.FindStringSubmatch(setting); m != nil {
		needed, _ = strconv.Atoi(m[1]) // the server has parsed it
		setting = m[2]
	}
	for line := range strings.Lines(connected) {
		if slices.ContainsFunc(standbyName.FindAllString(setting, -1), func(name string) bool {
			if name[0] == '"' {
				name = strings.ReplaceAll(name[1:len(name)-1], `""`, `"`)
			}
			return name == "*" || strings.EqualFold(name+"\n", line)
		}) {
			present++
		}
	}
	return present, needed
}

// checkSchema reports whether the service's tables can be read.
func (db *DB) checkSchema(ctx context.Context, r *preflight.Report, subject string, use Use) bool {
	version, err := db.Version(ctx, use.Schema)
	if !r.Try(subject, err, "") {
		return false
	}
	switch {
	case use.ReadOnly && version == 0:
		r.Fail(subject, "it has none of the "+use.Schema.Name+"'s tables", "name the "+use.Schema.Name+"'s migrated database, or a replica of it, and connect as "+use.Role)
		return false
	case use.ReadOnly: // another organisation's, which upgrades in its own time
	case db.Dialect() == SQLite && errors.Is(db.compare(ctx, use.Schema), ErrSchemaOlder):
		if r.Try(subject, db.refuseOthers(ctx, use.Schema), "") {
			r.Pass(subject, fmt.Sprintf("version %d, which the service migrates as it starts", version))
		}
		return version > 0
	case !r.Try(subject, db.require(ctx, use.Schema), ""):
		return version > 0
	}
	r.Pass(subject, fmt.Sprint("version ", version))
	return true
}
