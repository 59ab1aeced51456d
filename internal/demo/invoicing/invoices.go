package invoicing

import (
	"context"
	_ "embed"
	"encoding/json"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/rehome-dev/rehome/client"
)

var (
	//go:embed sql/create.sql
	createSQL string
	//go:embed sql/select.sql
	selectSQL string
)

// Draft is the body of POST /invoices.
type Draft struct {
	Reference string `json:"reference"`
	Customer  string `json:"customer"`
	Currency  string `json:"currency"`
	Lines     []Line `json:"lines"`
}

// Line is one item of an invoice.
type Line struct {
	Description string `json:"description"`
	Quantity    int32  `json:"quantity"`
	PriceCents  int32  `json:"price_cents"`
}

// Invoice is an issued invoice.
type Invoice struct {
	Reference  string     `json:"reference"`
	Customer   string     `json:"customer"`
	Currency   string     `json:"currency"`
	TotalCents int64      `json:"total_cents"`
	IssuedAt   time.Time  `json:"issued_at"`
	PaidAt     *time.Time `json:"paid_at"`
}

func (a *App) createInvoice(w http.ResponseWriter, r *http.Request, tenant *client.Route) error {
	var draft Draft
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<20)).Decode(&draft); err != nil {
		return refusal{http.StatusBadRequest, "the body is not an invoice: " + err.Error()}
	}
	if draft.Reference == "" || draft.Customer == "" || len(draft.Lines) == 0 {
		return refusal{http.StatusBadRequest, "an invoice needs a reference, a customer and a line"}
	}
	return a.change(w, r, tenant, http.StatusCreated, draft.Reference, createSQL, pgx.NamedArgs{
		"tenant": tenant.Key, "reference": draft.Reference, "customer": draft.Customer, "currency": draft.Currency, "lines": draft.Lines,
	})
}

func (a *App) payInvoice(w http.ResponseWriter, r *http.Request, tenant *client.Route) error {
	const pay = "UPDATE invoice SET paid_at = now() WHERE enterprise_id = @tenant AND reference = @reference AND paid_at IS NULL"
	reference := r.PathValue("reference")
	return a.change(w, r, tenant, http.StatusOK, reference, pay, pgx.NamedArgs{"tenant": tenant.Key, "reference": reference})
}

// change runs a statement and answers with the invoice. The answer is written after Tx, which may run its function twice.
func (a *App) change(w http.ResponseWriter, r *http.Request, tenant *client.Route, status int, reference, sql string, args pgx.NamedArgs) error {
	ctx := r.Context()
	var invoice Invoice
	err := a.Rehome.Tx(ctx, tenant.TenantID, func(tx pgx.Tx) (err error) {
		if _, err = tx.Exec(ctx, sql, args); err == nil {
			invoice, err = findInvoice(ctx, tx, tenant, reference)
		}
		return err
	})
	if err == nil {
		answer(w, status, invoice)
	}
	return err
}

func (a *App) getInvoice(w http.ResponseWriter, r *http.Request, tenant *client.Route) error {
	var invoice Invoice
	err := a.Rehome.Tx(r.Context(), tenant.TenantID, func(tx pgx.Tx) (err error) {
		invoice, err = findInvoice(r.Context(), tx, tenant, r.PathValue("reference"))
		return err
	})
	if err == nil {
		answer(w, http.StatusOK, invoice)
	}
	return err
}

func (a *App) listInvoices(w http.ResponseWriter, r *http.Request, tenant *client.Route) error {
	invoices, err := a.latestInvoices(r.Context(), tenant, 50)
	if err == nil {
		answer(w, http.StatusOK, invoices)
	}
	return err
}

func findInvoice(ctx context.Context, tx pgx.Tx, tenant *client.Route, reference string) (Invoice, error) {
	rows, _ := tx.Query(ctx, selectSQL+"AND i.reference = $2", tenant.Key, reference)
	return pgx.CollectExactlyOneRow(rows, pgx.RowToStructByPos[Invoice])
}

func (a *App) latestInvoices(ctx context.Context, tenant *client.Route, limit int) (invoices []Invoice, err error) {
	err = a.Rehome.Tx(ctx, tenant.TenantID, func(tx pgx.Tx) error {
		rows, _ := tx.Query(ctx, selectSQL+"ORDER BY i.issued_at DESC LIMIT $2", tenant.Key, limit)
		invoices, err = pgx.CollectRows(rows, pgx.RowToStructByPos[Invoice])
		return err
	})
	return invoices, err
}
