-- +goose Up

-- Where rows live. A shared store's address and credentials come from the configuration.
CREATE TABLE store (
    locator         text PRIMARY KEY,
    type            text NOT NULL CHECK (type IN ('shared', 'dedicated')),
    tenant_id       text NOT NULL DEFAULT '',
    server          text NOT NULL,
    database        text NOT NULL,
    schema          text NOT NULL DEFAULT '',
    role            text NOT NULL DEFAULT '',
    password_sealed bytea,
    created_at      timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE enterprise (
    id         text PRIMARY KEY,
    key        text NOT NULL UNIQUE,
    name       text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE tenant_runtime (
    id               uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    enterprise_id    text NOT NULL UNIQUE REFERENCES enterprise ON DELETE CASCADE,
    mode             text NOT NULL DEFAULT 'shared'
        CHECK (mode IN ('shared', 'dedicated_schema', 'dedicated_db', 'dedicated_instance')),

    -- An admin and a move each set a status of their own, so that neither lifts the other's.
    admin_status     text NOT NULL DEFAULT 'active' CHECK (admin_status IN ('active', 'maintenance', 'suspended')),
    move_status      text NOT NULL DEFAULT 'active' CHECK (move_status IN ('active', 'migrating', 'maintenance')),
    status           text NOT NULL
        GENERATED ALWAYS AS (CASE admin_status WHEN 'active' THEN move_status ELSE admin_status END) STORED,
    status_reason    text NOT NULL DEFAULT '',

    primary_store    text NOT NULL REFERENCES store,
    secondary_store  text REFERENCES store,
    write_strategy   text NOT NULL DEFAULT 'primary_only' CHECK (write_strategy IN ('primary_only', 'dual_write')),
    instance_locator jsonb,
    cutover_version  integer NOT NULL DEFAULT 0,
    migration_job_id uuid,

    primary_domain   text NOT NULL UNIQUE,
    custom_domains   jsonb NOT NULL DEFAULT '[]',
    metadata         jsonb NOT NULL DEFAULT '{}',

    -- How long the journal keeps a write; zero while it is off.
    journal_seconds  bigint NOT NULL DEFAULT 0,
    -- True from a change of status or journal until the primary store's guard has it too.
    guard_behind     boolean NOT NULL DEFAULT false,

    revision         bigint NOT NULL DEFAULT 1,
    created_at       timestamptz NOT NULL DEFAULT now(),
    updated_at       timestamptz NOT NULL DEFAULT now()
);

CREATE INDEX tenant_runtime_by_mode ON tenant_runtime (mode);
CREATE INDEX tenant_runtime_by_status ON tenant_runtime (status);
CREATE INDEX tenant_runtime_by_primary ON tenant_runtime (primary_store);
CREATE INDEX tenant_runtime_by_secondary ON tenant_runtime (secondary_store) WHERE secondary_store IS NOT NULL;
CREATE INDEX tenant_runtime_behind ON tenant_runtime (enterprise_id) WHERE guard_behind;

-- A reader that sees two versions of a route keeps the one with the higher revision.
-- +goose StatementBegin
CREATE FUNCTION tenant_runtime_revise() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.cutover_version < OLD.cutover_version THEN
        RAISE EXCEPTION 'the cutover_version of % cannot go back', OLD.enterprise_id;
    END IF;
    NEW.revision := OLD.revision + 1;
    NEW.updated_at := clock_timestamp();
    RETURN NEW;
END $$;
-- +goose StatementEnd

CREATE TRIGGER revise BEFORE UPDATE ON tenant_runtime FOR EACH ROW EXECUTE FUNCTION tenant_runtime_revise();

-- +goose Down
DROP TABLE tenant_runtime, enterprise, store;
DROP FUNCTION tenant_runtime_revise;
