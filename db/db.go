// Package db holds the SQL of the control database: goose migrations and sqlc queries.
package db

import "embed"

// Migrations holds the goose migrations, in the folder "migrations".
//
//go:embed migrations/*.sql
var Migrations embed.FS
