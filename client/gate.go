package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"
)

// Reasons for which Gate refuses a tool, besides ErrReadOnly. Each is wrapped together with an *APIError
// that has the code which the API's gate gives.
var (
	// ErrFeatureNotEnabled means that the tool needs a feature that the tenant does not have.
	ErrFeatureNotEnabled = errors.New("rehome: feature not enabled")
	// ErrUnknownTool means that Rehome's configuration does not list the tool.
	ErrUnknownTool = errors.New("rehome: unknown tool")
)

const askAgainAfter = 5 * time.Second

// Entitlements is what a tenant may use. Callers share it: do not change it.
type Entitlements struct {
	Plan     string   `json:"plan"`
	Version  int64    `json:"version"`
	Features []string `json:"features"`
	// Tools gives the features that each tool needs.
	Tools map[string][]string `json:"tools"`
	// MaintenanceTools may run while the tenant is in maintenance.
	MaintenanceTools []string `json:"maintenance_tools"`
}

// Has reports whether a feature is enabled.
func (e *Entitlements) Has(feature string) bool { return slices.Contains(e.Features, feature) }

// entitled is a cached snapshot. Rehome announces a change of entitlements as one of the route,
// so the snapshot is current while the route is the same.
type entitled struct {
	*Entitlements
	route      *Route
	quietUntil time.Time // set while Rehome does not answer
}

// Entitlements returns a tenant's snapshot. It is cached like the route, and stays in use while Rehome is down.
func (c *Client) Entitlements(ctx context.Context, tenantID string) (*Entitlements, error) {
	route, err := c.Route(ctx, tenantID)
	if err != nil {
		return nil, err
	}
	cached, _ := c.entitlements.Load(tenantID)
	known, _ := cached.(*entitled)
	if known != nil && (known.route == route || time.Now().Before(known.quietUntil)) {
		return known.Entitlements, nil
	}
	fresh := &entitled{Entitlements: &Entitlements{}, route: route}
	if err := c.call(ctx, request{method: http.MethodGet, path: tenantPath(tenantID) + "/entitlements"}, fresh.Entitlements); err != nil {
		if known == nil || !worthRepeating(err) || ctx.Err() != nil {
			return nil, err
		}
		fresh = &entitled{Entitlements: known.Entitlements, quietUntil: time.Now().Add(askAgainAfter)}
	}
	c.entitlements.Store(tenantID, fresh)
	return fresh.Entitlements, nil
}

// Gate returns nil if the tenant may run the tool now. It decides from cached data, the same way in every mode.
// A refusal is ErrFeatureNotEnabled, ErrReadOnly or ErrUnknownTool.
func (c *Client) Gate(ctx context.Context, tenantID, tool string) error {
	snapshot, err := c.Entitlements(ctx, tenantID)
	if err != nil {
		return err
	}
	route, err := c.Route(ctx, tenantID)
	if err != nil {
		return err
	}
	needs, listed := snapshot.Tools[tool]
	exempt := slices.Contains(snapshot.MaintenanceTools, tool)
	switch {
	case !listed && !exempt:
		return deny(ErrUnknownTool, http.StatusNotFound, "UNKNOWN_TOOL", "gate.tools does not list %s", tool)
	case route.Status == "suspended":
		return deny(ErrReadOnly, http.StatusForbidden, "TENANT_SUSPENDED", "%s is suspended", tenantID)
	case route.Status == "maintenance" && !exempt:
		return deny(ErrReadOnly, http.StatusForbidden, "TENANT_IN_MAINTENANCE", "%s cannot run while %s is in maintenance", tool, tenantID)
	}
	for _, feature := range needs {
		if !snapshot.Has(feature) {
			return deny(ErrFeatureNotEnabled, http.StatusForbidden, "FEATURE_NOT_ENABLED", "%s needs the feature %s, which %s does not have", tool, feature, tenantID)
		}
	}
	return nil
}

// denial is an *APIError that also matches the sentinel for its code.
type denial struct {
	*APIError
	reason error
}

func (v denial) Unwrap() []error { return []error{v.reason, v.APIError} }

func deny(reason error, status int, code, format string, args ...any) error {
	return denial{&APIError{Status: status, Code: code, Message: fmt.Sprintf(format, args...)}, reason}
}
