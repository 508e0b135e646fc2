// Package issuerschema holds the issuer's SQL, and the one query by which the
// opener reads it.
package issuerschema

import (
	"embed"

	"github.com/aee-v2x/aee/internal/server/database"
)

//go:embed postgres sqlite
var files embed.FS

// Schema is the issuer's migrations.
var Schema = database.Schema{Name: "issuer", Files: files, Finish: keyPartitions}

// Roles creates the issuer's roles and schema on Postgres.
//
//go:embed roles.sql
var Roles string

// MaxEpochsAhead is how far an enrolment can reach past an epoch that it covers.
const MaxEpochsAhead = 63

// Lookup finds a registration by group ID ($1), epoch ($2) and A ($3).
//
// The subquery lets Postgres probe one partition of credentials. The bound on
// enrolment_last, which is MaxEpochsAhead, spares it planning for every
// partition of enrolments.
const Lookup = `
	SELECT vehicle, exponent, join_request,
	       device_chain, device_time, device_first_epoch, device_last_epoch, device_signature
	FROM registrations
	WHERE group_no = (SELECT number FROM groups WHERE id = $1) AND epoch = $2 AND locator = $3
	  AND enrolment_last BETWEEN $2 AND $2 + 63`
