// Package opener embeds the opener's SQL.
package opener

import "embed"

// Files holds the migrations, in a directory per dialect.
//
//go:embed postgres sqlite
var Files embed.FS

// Roles creates the opener's roles and schema on Postgres.
//
//go:embed roles.sql
var Roles string
