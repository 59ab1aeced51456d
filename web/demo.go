package web

import (
	"context"
	"net/http"
	"time"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"github.com/rehome-dev/rehome/internal/demo"
	"github.com/rehome-dev/rehome/internal/demo/traffic"
	"github.com/rehome-dev/rehome/views"
)

// An Extra is a feature that only some commands serve.
type Extra func(*Server) feature

type demoTraffic struct {
	Total   traffic.Stats   `json:"total"`
	Tenants []traffic.Stats `json:"tenants"`
}

// Demo shows what the sample app's users have seen, on the pages where tenants are moved.
func Demo(d *demo.Demo) Extra {
	return func(s *Server) feature {
		total := func(context.Context, string) (templ.Component, error) {
			sum, _ := d.Traffic.Stats()
			return views.DemoTraffic(views.DemoCounts(sum), ""), nil
		}
		ofTenant := func(ctx context.Context, tenantID string) (templ.Component, error) {
			t, err := s.p.Tenants.Get(ctx, tenantID)
			if err != nil {
				return nil, err
			}
			return views.DemoTraffic(views.DemoCounts(d.Traffic.Of(tenantID)), d.AppURL(t.PrimaryDomain)), nil
		}
		return feature{
			routes: []route{
				api(http.MethodGet, "/api/v1/demo/traffic", anyRole, "Count the demo's writes", func(echo.Context, none) (out demoTraffic, _ error) {
					out.Total, out.Tenants = d.Traffic.Stats()
					return out, nil
				}),
			},
			regions: []region{
				{name: "demo-overview", access: staff, every: time.Second, slot: slotOverview, load: total},
				{name: "demo-move", access: staff, every: time.Second, slot: slotMoveMain, load: total},
				{name: "demo-tenant", access: staff, every: time.Second, slot: slotTenantMain, load: ofTenant},
			},
		}
	}
}
