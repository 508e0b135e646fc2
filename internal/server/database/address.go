package database

import (
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// No error here quotes an address: where it is mistyped, any part may be a password.
var (
	errUnescaped = errors.New("the URL is ambiguous; percent-encode any @, /, ? or # in the user name and password, as %40, %2F, %3F and %23")
	errMalformed = errors.New("the URL is malformed; write postgres://ROLE@HOST:PORT/DATABASE?NAME=VALUE&NAME=VALUE, " +
		"and percent-encode any %, &, = or space within a part")
	errMisplaced = errors.New("the URL seems to have its password in the name of the role, the host or the database; " +
		"write postgres://ROLE:PASSWORD@HOST:PORT/DATABASE, or put the password in ~/.pgpass")
	errNoPath = errors.New("this is neither a postgres:// URL nor a file's name; write postgres://ROLE@HOST:PORT/DATABASE, " +
		"or the path of an SQLite file, with ./ before a name that looks like an address")
)

var (
	// queryInUser matches what pgx takes for a user and password, but may be a host and a query.
	queryInUser = regexp.MustCompile(`^[^:]*\?|:.*[?#][^=]*$|[?&](user|password|sslpassword)=`)
	// mayHoldAt matches the parameters in whose values an @ is no sign of a password cut short.
	mayHoldAt = regexp.MustCompile(`^(user|password|passfile|dbname|host|application_name|options|service|servicefile|krbspn|ssl(password|key|cert|rootcert))=`)
	// keywords matches libpq's other form of address, and those of ODBC and .NET.
	keywords = regexp.MustCompile(`host=|dbname=|(?i)(^|[\s;])(host|hostaddr|server|port|dbname|database|user|password|pwd|service)\s*=`)
	// notAFile matches a host's full name, and a variable that nothing has expanded.
	notAFile = regexp.MustCompile(`(?i)\w\.[\w-]+\.(com|org|net|gov|eu|io|cloud|example|internal|local|svc)\.?$|^\$|^%.+%$`)
	// login matches a user and a password, after a scheme that is mistyped or missing.
	login = regexp.MustCompile(`:.*@`)
	// givesPassword matches a well-formed URL that has a password of its own.
	givesPassword = regexp.MustCompile(`://[^/@]*:[^/@]+@|[?&]password=`)
)

// parseURL reads a postgres:// URL, and the files that go with it, such as .pgpass.
func parseURL(address string) (*pgx.ConnConfig, error) {
	if ambiguous(address) {
		return nil, errUnescaped
	}
	conn, err := pgx.ParseConfig(address)
	if e, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		if e.ConnString = "the URL"; strings.Contains(e.Error(), "failed to parse as URL") { // the cause quotes it
			return nil, errMalformed
		}
	}
	if err == nil && misplacesPassword(conn) {
		return nil, errMisplaced
	}
	return conn, err
}

// misplacesPassword reports whether a wrong separator has left a password in a name that errors show.
func misplacesPassword(conn *pgx.ConnConfig) bool {
	names := strings.Join(append(hosts(conn), conn.User, conn.Database), " ")
	return strings.Contains(strings.ToLower(names), "password=") || strings.ContainsAny(conn.User, ":;") && conn.Password == ""
}

// ambiguous reports whether part of a password could be taken for a host, a
// database or a parameter, all of which errors and logs show.
func ambiguous(address string) bool {
	_, rest, _ := strings.Cut(address, "://")
	if i := strings.IndexAny(rest, "@/"); i >= 0 && rest[i] == '@' { // as libpq splits it
		if queryInUser.MatchString(rest[:i]) {
			return true
		}
		rest = rest[i+1:]
	}
	location, query, _ := strings.Cut(rest, "?")
	for param := range strings.SplitSeq(query, "&") {
		if strings.Contains(param, "@") && !mayHoldAt.MatchString(param) {
			return true
		}
	}
	return strings.Contains(location, "@")
}

// checkPath refuses a name for an SQLite file that is plainly meant as an address.
// One that leads to something on disk is a path, however it looks.
func checkPath(name string) error {
	if strings.TrimSpace(name) == "" || strings.Contains(name, "://") || keywords.MatchString(name) {
		return errNoPath
	}
	if filepath.VolumeName(name) != "" {
		return nil
	}
	if _, err := os.Stat(filepath.Dir(name)); err != nil && login.MatchString(name) {
		return errNoPath
	}
	first, _, _ := strings.Cut(filepath.ToSlash(name), "/")
	_, notIP := netip.ParseAddr(first)
	if strings.ContainsAny(first, ":@") || strings.EqualFold(first, "localhost") || notIP == nil || notAFile.MatchString(first) {
		if _, err := os.Stat(first); err != nil {
			return errNoPath
		}
	}
	return nil
}
