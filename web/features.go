package web

import (
	"context"

	"github.com/a-h/templ"

	"github.com/rehome-dev/rehome/views"
	"github.com/rehome-dev/rehome/views/ui"
)

// A feature is everything that one part of the product adds to the console and the API.
type feature struct {
	routes  []route
	regions []region
	// attention lists what an operator should look at, for the overview and its own page.
	attention func(context.Context) ([]views.Concern, error)
	// jobPages maps a kind of job to the address of its page, up to the id: "/moves/".
	jobPages map[string]string
	// instanceFields are added to the confirmation of an upgrade to an instance, named instance.slug and so on.
	instanceFields func(context.Context, ui.Form) (templ.Component, error)
}

// features is the route table. Regions that share a slot appear in this order.
func (s *Server) features() []feature {
	return []feature{
		s.basics(),
		s.signIn(),
		s.overview(),
		s.tenantAPI(),
		s.tenantPages(),
		s.journal(),
		s.moveAPI(),
		s.movePages(),
		s.schema(),
		s.disputes(),
		s.needsAttention(),
		s.plans(),
		s.quotaAPI(),
		s.quotaPages(),
		s.onboarding(),
		s.fleet(),
		s.approvals(),
		s.auditLog(),
		s.webhooks(),
		s.metrics(),
		s.instanceAPI(),
		s.instancePages(),
		s.releases(),
		s.rolloutAPI(),
		s.rolloutPages(),
		s.domains(),
		s.offboarding(),
		s.users(),
		s.tokens(),
	}
}
