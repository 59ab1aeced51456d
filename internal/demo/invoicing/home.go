package invoicing

import (
	_ "embed"
	"fmt"
	"html/template"
	"net/http"

	"github.com/rehome-dev/rehome/client"
)

//go:embed home.html
var homeHTML string

var homePage = template.Must(template.New("home").Parse(homeHTML))

// Total is the amount as people write it.
func (i Invoice) Total() string { return fmt.Sprintf("%d.%02d", i.TotalCents/100, i.TotalCents%100) }

// home shows the latest invoices, and where they came from.
func (a *App) home(w http.ResponseWriter, r *http.Request, tenant *client.Route) error {
	invoices, err := a.latestInvoices(r.Context(), tenant, 15)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	return homePage.Execute(w, struct {
		Tenant, Database, Instance, Version string
		Invoices                            []Invoice
	}{tenant.Key, tenant.PrimaryStore.Database, a.InstanceID, a.Version, invoices})
}
