package invoicing

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/rehome-dev/rehome/client"
)

// refusal is an error whose text is meant for the caller.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

func answer[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only when the caller has gone
}

func (a *App) fail(w http.ResponseWriter, r *http.Request, err error) {
	why := explain(err)
	if why.status == http.StatusInternalServerError && r.Context().Err() == nil {
		a.Logger.Error("request failed", "method", r.Method, "path", r.URL.Path, "error", err)
	}
	answer(w, why.status, map[string]string{"error": why.message})
}

func explain(err error) refusal {
	if why, ok := errors.AsType[refusal](err); ok {
		return why
	}
	const badData, brokenConstraint = "22", "23"
	if e, ok := errors.AsType[*pgconn.PgError](err); ok && (strings.HasPrefix(e.Code, badData) || strings.HasPrefix(e.Code, brokenConstraint)) {
		return refusal{http.StatusBadRequest, e.Message}
	}
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return refusal{http.StatusNotFound, "not found"}
	case errors.Is(err, client.ErrUnknownTenant):
		return refusal{http.StatusNotFound, "there is no such tenant"}
	case errors.Is(err, client.ErrReadOnly):
		return refusal{http.StatusLocked, "this account is read-only just now; nothing was changed"}
	case errors.Is(err, client.ErrFeatureNotEnabled), errors.Is(err, client.ErrQuotaExceeded):
		return refusal{http.StatusForbidden, err.Error()}
	case errors.Is(err, client.ErrCommitInDoubt):
		return refusal{http.StatusBadGateway, "the change may or may not have been saved; it is safe to send it again"}
	}
	return refusal{http.StatusInternalServerError, "something went wrong; nothing was changed"}
}
