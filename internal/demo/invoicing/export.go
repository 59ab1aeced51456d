package invoicing

import (
	"encoding/csv"
	"net/http"
	"time"

	"github.com/rehome-dev/rehome/client"
)

// export is a tool that only some plans include. The gate answers from the client's cache.
func (a *App) export(w http.ResponseWriter, r *http.Request, tenant *client.Route) error {
	if err := a.Rehome.Gate(r.Context(), tenant.TenantID, "invoice.export"); err != nil {
		return err
	}
	invoices, err := a.latestInvoices(r.Context(), tenant, 1000)
	if err != nil {
		return err
	}
	rows := [][]string{{"reference", "customer", "issued", "currency", "total"}}
	for _, i := range invoices {
		rows = append(rows, []string{asText(i.Reference), asText(i.Customer), i.IssuedAt.UTC().Format(time.DateOnly), i.Currency, i.Total()})
	}
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	_ = csv.NewWriter(w).WriteAll(rows) // fails only when the caller has gone
	return nil
}

// asText keeps a spreadsheet from taking a user's text for a formula.
func asText(cell string) string {
	switch cell[:min(1, len(cell))] {
	case "=", "+", "-", "@", "\t", "\r":
		return "'" + cell
	}
	return cell
}
