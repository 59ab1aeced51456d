package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

// Route says where a tenant lives. Callers share it: do not change it.
type Route struct {
	TenantID string `json:"tenant_id"`
	// Key is the tenant's value in the tenant column, as text.
	Key string `json:"key"`
	// Mode is shared, dedicated_schema, dedicated_db or dedicated_instance.
	Mode string `json:"mode"`
	// Status is active, migrating, maintenance or suspended, among others.
	Status string `json:"status"`
	// CutoverVersion rises whenever the tenant changes its home.
	CutoverVersion int64 `json:"cutover_version"`
	// WriteStrategy tells whether Rehome keeps a secondary in step. An app writes only to the primary.
	WriteStrategy  string    `json:"write_strategy"`
	PrimaryStore   Store     `json:"primary_store"`
	SecondaryStore *Store    `json:"secondary_store"`
	Instance       *Instance `json:"instance_locator"`
	PrimaryDomain  string    `json:"primary_domain"`
}

// Store is a place where rows live.
type Store struct {
	Type     string `json:"type"` // shared or dedicated
	Locator  string `json:"locator"`
	Host     string `json:"host"`
	Port     int    `json:"port"`
	Database string `json:"database"`
	Schema   string `json:"schema"`
	URL      string `json:"url"` // holds a password
}

// String names the store without its credentials.
func (s Store) String() string { return fmt.Sprintf("%s:%d/%s", s.Host, s.Port, s.Database) }

// Instance is the address of a tenant's own copy of the app.
type Instance struct {
	ID   string `json:"instance_id"`
	Host string `json:"host"`
	Port int    `json:"port"`
}

// Route returns a tenant's route. Only the first call for a tenant asks Rehome;
// later ones do no I/O and allocate nothing.
func (c *Client) Route(ctx context.Context, tenantID string) (*Route, error) {
	if route := c.routes.get(tenantID); route != nil {
		return route, nil
	}
	return c.Refresh(ctx, tenantID)
}

// Refresh asks Rehome for a tenant's route and returns the newest that the Client has seen.
// Call it after StateNotHome on a connection from Pool; Tx does so by itself.
func (c *Client) Refresh(ctx context.Context, tenantID string) (*Route, error) {
	return c.routes.refresh(ctx, tenantID, c.fetchRoute)
}

func (c *Client) fetchRoute(ctx context.Context, tenantID string) (*Route, error) {
	route := &Route{TenantID: tenantID}
	err := c.call(ctx, request{method: http.MethodGet, path: tenantPath(tenantID) + "/route"}, route)
	// Only Rehome's own answer has a code. A proxy's 404 must not empty the cache.
	if refusal, ok := errors.AsType[*APIError](err); ok && refusal.Status == http.StatusNotFound && refusal.Code != "" {
		return nil, fmt.Errorf("%w %q", ErrUnknownTenant, tenantID)
	}
	if err != nil {
		return nil, err
	}
	if route.Mode == "" {
		return nil, fmt.Errorf("rehome: %s did not answer with a route", c.config.URL)
	}
	return route, nil
}
