-- +goose Up

-- A tenant's names beside its primary domain: former slugs, and its own domains.
CREATE TABLE domain (
    name        text PRIMARY KEY,
    tenant_id   text NOT NULL REFERENCES enterprise ON DELETE CASCADE,
    kind        text NOT NULL CHECK (kind IN ('alias', 'custom')),
    token       text NOT NULL DEFAULT '',
    job_id      uuid,
    problem     text NOT NULL DEFAULT '',
    checked_at  timestamptz,
    verified_at timestamptz,
    created_at  timestamptz NOT NULL DEFAULT now()
);

CREATE INDEX domain_by_tenant ON domain (tenant_id);

-- A new tenant cannot take another's alias. Its row is skipped, as on any other conflict of names.
-- +goose StatementBegin
CREATE FUNCTION skip_taken_domain() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(hashtextextended('domains', 0));
    IF EXISTS (SELECT FROM domain WHERE name = NEW.primary_domain) THEN
        RETURN NULL;
    END IF;
    RETURN NEW;
END $$;
-- +goose StatementEnd

CREATE TRIGGER skip_taken_domain BEFORE INSERT ON tenant_runtime FOR EACH ROW EXECUTE FUNCTION skip_taken_domain();

-- The change of primary domain that a job makes when it succeeds.
CREATE TABLE domain_change (
    job_id    uuid PRIMARY KEY,
    tenant_id text NOT NULL REFERENCES enterprise ON DELETE CASCADE,
    former    text NOT NULL,
    present   text NOT NULL
);

-- Every name that the edge answers for.
CREATE VIEW routed_domain AS
SELECT name, tenant_id FROM domain WHERE verified_at IS NOT NULL
UNION ALL
SELECT primary_domain, enterprise_id FROM tenant_runtime
WHERE NOT EXISTS (SELECT FROM domain WHERE name = primary_domain AND verified_at IS NOT NULL);

-- certmagic's own files: accounts, keys, chains and challenges.
CREATE TABLE certificate_file (
    path           text PRIMARY KEY,
    content_sealed bytea NOT NULL,
    modified_at    timestamptz NOT NULL DEFAULT now()
);

-- What the edges serve. certmagic writes key and chain one after the other; here they change together.
CREATE TABLE certificate (
    name       text PRIMARY KEY,
    issuer     text NOT NULL DEFAULT '',
    chain      bytea,
    key_sealed bytea,
    not_after  timestamptz,
    renew_at   timestamptz,
    problem    text NOT NULL DEFAULT '',
    retry_at   timestamptz
);

-- Raised by whoever needs every edge to have seen the routes as they are now.
CREATE TABLE edge_clock (
    single  boolean PRIMARY KEY DEFAULT true CHECK (single),
    version bigint NOT NULL
);

CREATE TABLE edge (
    id       uuid PRIMARY KEY,
    name     text NOT NULL,
    version  bigint NOT NULL,
    draining text[] NOT NULL,
    seen_at  timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE edge_hold (
    tenant_id text PRIMARY KEY REFERENCES enterprise ON DELETE CASCADE,
    ends_at   timestamptz NOT NULL
);

-- +goose Down
DROP FUNCTION skip_taken_domain CASCADE;
DROP VIEW routed_domain;
DROP TABLE edge_hold, edge, edge_clock, certificate, certificate_file, domain_change, domain;
