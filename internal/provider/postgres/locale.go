package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/rehome-dev/rehome/internal/pgsql"
)

// Locale is how a database encodes and sorts text.
type Locale struct {
	Encoding, Collate, CType string
	Provider                 string // c for libc, i for ICU, b for built in
	Name                     string // of the ICU or built-in locale
}

// ReadLocale returns the locale of the database that db is connected to.
func ReadLocale(ctx context.Context, db pgsql.DB) (l Locale, err error) {
	// The column of the locale's name was renamed in PostgreSQL 17.
	err = db.QueryRow(ctx, `SELECT pg_encoding_to_char(encoding)::text, datcollate::text, datctype::text, datlocprovider::text,
		coalesce(to_jsonb(d)->>'datlocale', to_jsonb(d)->>'daticulocale', '') FROM pg_database d WHERE datname = current_database()`).
		Scan(&l.Encoding, &l.Collate, &l.CType, &l.Provider, &l.Name)
	return l, err
}

// create completes and runs a CREATE DATABASE. A server that lacks the locale uses its own.
func (l Locale) create(ctx context.Context, conn *pgx.Conn, statement string) error {
	statement += " TEMPLATE template0 ENCODING " + pgsql.Literal(l.Encoding)
	locale := " LC_COLLATE " + pgsql.Literal(l.Collate) + " LC_CTYPE " + pgsql.Literal(l.CType)
	switch l.Provider {
	case "i":
		locale += " LOCALE_PROVIDER icu ICU_LOCALE " + pgsql.Literal(l.Name)
	case "b":
		locale += " LOCALE_PROVIDER builtin BUILTIN_LOCALE " + pgsql.Literal(l.Name)
	default:
		locale += " LOCALE_PROVIDER libc"
	}
	_, err := conn.Exec(ctx, statement+locale)
	const unknownLocale, unsupported, unknownOption, unknownProvider = "42809", "0A000", "42601", "42P17"
	switch pgsql.State(err) {
	case unknownLocale, unsupported, unknownOption, unknownProvider:
		_, err = conn.Exec(ctx, statement)
	}
	return err
}
