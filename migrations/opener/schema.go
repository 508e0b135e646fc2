// Package openerschema embeds the opener's SQL.
package openerschema

import (
	"embed"

	"github.com/aee-v2x/aee/internal/server/database"
)

//go:embed postgres sqlite
var files embed.FS

// Schema is the opener's migrations.
var Schema = database.Schema{Name: "opener", Files: files}

// Roles creates the opener's roles and schema on Postgres.
//
//go:embed roles.sql
var Roles string
