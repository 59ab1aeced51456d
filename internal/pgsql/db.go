package pgsql

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// DB is a connection, a pool or a transaction.
type DB interface {
	Begin(ctx context.Context) (pgx.Tx, error)
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// Canonical lists the settings under which a value has the same text on every server.
var Canonical = []string{
	"TimeZone = 'UTC'",
	"DateStyle = 'ISO, YMD'",
	"IntervalStyle = 'postgres'",
	"extra_float_digits = 3",
	"bytea_output = 'hex'",
	"lc_monetary = 'C'",
}

// Set spells out settings as statements that start with verb: SET or SET LOCAL.
func Set(verb string, settings ...string) string {
	sql := ""
	for _, setting := range settings {
		sql += verb + " " + setting + ";"
	}
	return sql
}

// Values runs a query and returns its only column.
func Values[T any](ctx context.Context, db DB, sql string, args ...any) ([]T, error) {
	rows, err := db.Query(ctx, sql, args...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowTo[T])
}

// Structs runs a query and returns its rows, with columns in the order of T's fields.
func Structs[T any](ctx context.Context, db DB, sql string, args ...any) ([]T, error) {
	rows, err := db.Query(ctx, sql, args...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowToStructByPos[T])
}
