-- +goose Up

CREATE TABLE release (
    version           text PRIMARY KEY,
    command           text[] NOT NULL,
    image             text NOT NULL,
    stable            boolean NOT NULL DEFAULT false,
    -- What the configuration said at the last start. Only a change there overrides an admin's choice.
    configured        boolean NOT NULL DEFAULT false,
    configured_stable boolean NOT NULL DEFAULT false,
    created_at        timestamptz NOT NULL DEFAULT clock_timestamp(),
    CHECK (image <> '' OR cardinality(command) > 0)
);

CREATE UNIQUE INDEX release_one_stable ON release (stable) WHERE stable;

CREATE TABLE instance (
    id             text PRIMARY KEY,
    -- No foreign key: at onboarding the instance comes before its tenant.
    tenant_id      text NOT NULL,
    job_id         uuid NOT NULL UNIQUE,
    status         text NOT NULL DEFAULT 'provisioning' CHECK (status IN ('provisioning', 'active', 'standby', 'removing')),
    provider       text NOT NULL,
    size           text NOT NULL,
    memory_mb      integer NOT NULL,
    cpus           double precision NOT NULL,
    version        text NOT NULL REFERENCES release,
    slug           text NOT NULL,
    primary_domain text NOT NULL,
    -- A floating address in front of the nodes, where the provider has one.
    address        text NOT NULL DEFAULT '',
    store_locator  text NOT NULL,
    storage_url    text NOT NULL,
    created_at     timestamptz NOT NULL DEFAULT clock_timestamp()
);

CREATE UNIQUE INDEX instance_one_active ON instance (tenant_id) WHERE status = 'active';
CREATE INDEX instance_by_tenant ON instance (tenant_id, id);

CREATE TABLE instance_node (
    instance_id   text NOT NULL REFERENCES instance ON DELETE CASCADE,
    name          text NOT NULL,
    role          text NOT NULL CHECK (role IN ('active', 'standby')),
    version       text NOT NULL REFERENCES release,
    address       text NOT NULL DEFAULT '',
    health        text NOT NULL DEFAULT 'unknown' CHECK (health IN ('unknown', 'healthy', 'unhealthy', 'stopped')),
    health_detail text NOT NULL DEFAULT '',
    health_since  timestamptz NOT NULL DEFAULT clock_timestamp(),
    restarts      integer NOT NULL DEFAULT 0,
    PRIMARY KEY (instance_id, name)
);

-- +goose Down
DROP TABLE instance_node, instance, release;
