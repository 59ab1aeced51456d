-- +goose Up

-- One sequence for all jobs: a store compares the epochs of a move, its window and its rollback.
CREATE SEQUENCE job_epoch;

-- Epochs follow the clock in microseconds, so they go on rising after a restore from a backup.
CREATE FUNCTION next_job_epoch() RETURNS bigint LANGUAGE sql
    AS $$ SELECT setval('job_epoch', greatest(nextval('job_epoch'), (extract(epoch FROM clock_timestamp()) * 1000000)::bigint)) $$;

CREATE TABLE job (
    id              uuid PRIMARY KEY,
    kind            text NOT NULL,
    -- No foreign key: onboarding precedes its tenant, and history outlives it.
    tenant_id       text NOT NULL DEFAULT '',
    parent_id       uuid REFERENCES job ON DELETE SET NULL,
    retry_of        uuid REFERENCES job ON DELETE SET NULL,
    idempotency_key text,
    lock_key        text,

    state           text NOT NULL,
    status          text NOT NULL CHECK (status IN ('held', 'queued', 'active', 'resting', 'finished')),
    queue           text NOT NULL DEFAULT '',
    queue_limit     integer NOT NULL DEFAULT 0,
    run_at          timestamptz NOT NULL DEFAULT now(),

    epoch           bigint NOT NULL DEFAULT 0,
    lease_owner     text NOT NULL DEFAULT '',
    lease_until     timestamptz,

    attempts        integer NOT NULL DEFAULT 0,
    deadline        timestamptz,
    error           jsonb,
    stopping        jsonb,
    stuck           boolean NOT NULL DEFAULT false,

    data            jsonb NOT NULL DEFAULT '{}',
    progress        jsonb NOT NULL DEFAULT '{}',

    created_by      text NOT NULL DEFAULT '',
    created_at      timestamptz NOT NULL DEFAULT clock_timestamp(),
    started_at      timestamptz,
    state_since     timestamptz NOT NULL DEFAULT clock_timestamp(),
    finished_at     timestamptz,
    updated_at      timestamptz NOT NULL DEFAULT clock_timestamp()
);

CREATE UNIQUE INDEX job_one_at_a_time ON job (lock_key) WHERE status <> 'finished';
CREATE UNIQUE INDEX job_idempotency ON job (kind, idempotency_key);
CREATE INDEX job_unfinished ON job (status, run_at) WHERE status <> 'finished';
CREATE INDEX job_by_kind ON job (kind, created_at DESC, id DESC);
CREATE INDEX job_by_tenant ON job (tenant_id, created_at DESC, id DESC);
CREATE INDEX job_by_parent ON job (parent_id) WHERE parent_id IS NOT NULL;
CREATE INDEX job_by_retry_of ON job (retry_of) WHERE retry_of IS NOT NULL;

CREATE TABLE job_transition (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    job_id     uuid NOT NULL REFERENCES job ON DELETE CASCADE,
    from_state text NOT NULL,
    to_state   text NOT NULL,
    reason     text NOT NULL,
    error      jsonb,
    actor      text NOT NULL,
    at         timestamptz NOT NULL DEFAULT clock_timestamp()
);

CREATE INDEX job_transition_by_job ON job_transition (job_id, id);

-- Written before the thing is created, and kept after its job is gone.
CREATE TABLE resource (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    job_id       uuid NOT NULL,
    tenant_id    text NOT NULL,
    kind         text NOT NULL,
    name         text NOT NULL,
    data         jsonb NOT NULL,
    state        text NOT NULL DEFAULT 'planned' CHECK (state IN ('planned', 'created', 'retired', 'removed')),
    remove_after timestamptz,
    attempts     integer NOT NULL DEFAULT 0,
    last_error   text NOT NULL DEFAULT '',
    created_at   timestamptz NOT NULL DEFAULT now(),
    removed_at   timestamptz
);

CREATE UNIQUE INDEX resource_one_owner ON resource (kind, name) WHERE state <> 'removed';
CREATE INDEX resource_by_job ON resource (job_id);
CREATE INDEX resource_by_tenant ON resource (tenant_id);
CREATE INDEX resource_due ON resource (remove_after) WHERE state = 'retired';

CREATE TABLE scheduled_task (
    name       text PRIMARY KEY,
    next_run   timestamptz NOT NULL,
    last_run   timestamptz,
    last_error text NOT NULL DEFAULT ''
);

-- +goose Down
DROP TABLE scheduled_task, resource, job_transition, job;
DROP FUNCTION next_job_epoch;
DROP SEQUENCE job_epoch;
