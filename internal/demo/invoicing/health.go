package invoicing

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// broken is true of the release that the demo uses to show a rollout failing safely.
func (a *App) broken() bool { return strings.HasSuffix(a.Version, "-broken") }

// alive needs no database, because an instance starts before its schema exists.
func (a *App) alive(w http.ResponseWriter, _ *http.Request) {
	if a.broken() {
		a.Logger.Error("health check failed: this release is broken on purpose", "version", a.Version)
		http.Error(w, "this release is broken on purpose", http.StatusInternalServerError)
		return
	}
	answer(w, http.StatusOK, map[string]string{"status": "ok"})
}

// ready looks at the instance's own database, since it is asked before the route points there.
func (a *App) ready(w http.ResponseWriter, r *http.Request) {
	if a.DatabaseURL != "" {
		if err := hasSchema(r.Context(), a.DatabaseURL); err != nil {
			a.Logger.Warn("not ready", "error", err)
			http.Error(w, "the database is not ready", http.StatusServiceUnavailable)
			return
		}
	}
	a.alive(w, r)
}

func hasSchema(ctx context.Context, url string) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, "SELECT FROM invoice, invoice_line LIMIT 0")
	return err
}

func (a *App) version(w http.ResponseWriter, _ *http.Request) {
	answer(w, http.StatusOK, map[string]string{"version": a.Version})
}
