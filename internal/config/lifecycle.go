package config

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/rehome-dev/rehome/internal/fault"
)

// Plan is what a tenant starts with.
type Plan struct {
	Features []string             `yaml:"features"`
	Quotas   map[string]PlanQuota `yaml:"quotas"`
}

// PlanQuota is one limit of a plan. A bare number is a hard limit.
type PlanQuota struct {
	Limit            int64   `yaml:"limit" config:"required" min:"0"`
	Unit             string  `yaml:"unit" default:"count"`
	IsHard           bool    `yaml:"is_hard" default:"true"`
	WarningThreshold float64 `yaml:"warning_threshold" min:"0" max:"1"`
}

func (*PlanQuota) shorthand() (scalarKey, listKey string) { return "limit", "limit" }

// Gate says which features each of the app's tools needs, and which tools may run during maintenance.
type Gate struct {
	Tools            map[string][]string `yaml:"tools"`
	MaintenanceTools []string            `yaml:"maintenance_tools" default:"system.health_check system.readonly_query migration.copy_data migration.verify_data migration.sync_delta"`
}

// Onboarding says how a tenant is made.
type Onboarding struct {
	StepTimeout time.Duration `yaml:"step_timeout" default:"15m" min:"1s"`
	Retries     int           `yaml:"retries" default:"3" min:"0"`
	// RootSQL inserts a new tenant's root row, where a key and a name are not enough.
	RootSQL string `yaml:"root_sql"`
}

// Offboarding says how long an approved removal can still be called off.
type Offboarding struct {
	GracePeriod time.Duration `yaml:"grace_period" default:"7d"`
}

// Fleet bounds a run of the app's migrations over every store.
type Fleet struct {
	Concurrency   int           `yaml:"concurrency" default:"4" min:"1" max:"256"`
	StoreTimeout  time.Duration `yaml:"store_timeout" default:"1h" min:"1s"`
	DriftInterval time.Duration `yaml:"drift_interval" default:"10m" min:"1s"`
}

func (c *Config) checkDefaultPlan() error {
	if _, ok := c.Plans[c.DefaultPlan]; ok || c.DefaultPlan == "" {
		return nil
	}
	return fault.Field("default_plan", "%q is not among the plans (%s)", c.DefaultPlan, strings.Join(slices.Sorted(maps.Keys(c.Plans)), ", "))
}
