package postgres

import (
	"context"
	_ "embed"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/rehome-dev/rehome/internal/pgsql"
)

var (
	//go:embed app.sql
	appSQL string
	//go:embed grant.sql
	grantSQL string
)

// App is how the app's role stands in the shared store. A tenant's own role is made to behave the same.
type App struct {
	Roles            []string // whose policies apply to it
	Unrestricted     []string // the tables with row security that does not bind it
	DatabaseSettings []string // as name=value
	RoleSettings     []string
}

// ReadApp describes a role of the database that db is connected to.
func ReadApp(ctx context.Context, db pgsql.DB, role string) (a App, err error) {
	err = db.QueryRow(ctx, appSQL, role).Scan(&a.Roles, &a.Unrestricted, &a.DatabaseSettings, &a.RoleSettings)
	return a, err
}

// Grant lets a role read and write the app's tables in db's database, present and future, but not change
// their definitions. Row security binds it as it binds the app. It is safe to repeat.
func Grant(ctx context.Context, db pgsql.DB, role string, like App) error {
	statements, err := pgsql.Values[string](ctx, db, grantSQL, role, like.Roles, like.Unrestricted)
	if err == nil {
		_, err = db.Exec(ctx, strings.Join(statements, ";"))
	}
	return err
}

// Configure gives the database that conn is connected to, and its role, the app's session defaults.
func (d Database) Configure(ctx context.Context, conn *pgx.Conn, like App) error {
	for holder, settings := range map[string][]string{
		"DATABASE " + pgsql.Ident(d.Name): like.DatabaseSettings,
		"ROLE " + pgsql.Ident(d.Role):     like.RoleSettings,
	} {
		for _, setting := range settings {
			name, value, _ := strings.Cut(setting, "=")
			// FROM CURRENT spares quoting a list, such as a search path, item by item.
			_, err := conn.Exec(ctx, "SELECT pg_catalog.set_config("+pgsql.Literal(name)+", "+pgsql.Literal(value)+", true);"+
				"ALTER "+holder+" SET "+pgsql.Ident(strings.Split(name, ".")...)+" FROM CURRENT")
			// One that this server does not know, or does not let Rehome set, is left at its default.
			if err != nil && pgsql.State(err) == "" {
				return err
			}
		}
	}
	return nil
}
