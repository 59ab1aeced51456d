-- +goose Up

CREATE TABLE approval (
    id             uuid PRIMARY KEY,
    job_id         uuid NOT NULL,
    kind           text NOT NULL,
    operation      text NOT NULL,
    tenant_id      text NOT NULL,
    tenant_name    text NOT NULL,
    reason         text NOT NULL,
    link           text NOT NULL,
    plan_hash      text NOT NULL,
    impact         jsonb NOT NULL,
    findings       jsonb NOT NULL,
    policy         text NOT NULL CHECK (policy IN ('none', 'single', 'dual')),
    requester_id   text NOT NULL,
    requester_name text NOT NULL,
    status         text NOT NULL DEFAULT 'pending'
        CHECK (status IN ('pending', 'approved', 'rejected', 'withdrawn', 'expired', 'lapsed')),
    outcome        text NOT NULL DEFAULT '',
    requested_at   timestamptz NOT NULL DEFAULT clock_timestamp(),
    start_at       timestamptz,
    expires_at     timestamptz NOT NULL,
    decided_at     timestamptz,
    UNIQUE (id, requester_id)
);

CREATE UNIQUE INDEX approval_one_pending ON approval (job_id) WHERE status = 'pending';
CREATE INDEX approval_by_job ON approval (job_id, requested_at);
CREATE INDEX approval_by_time ON approval (requested_at, id);

-- The schema itself holds that approvers are different people, and that none is the requester.
CREATE TABLE approval_vote (
    approval_id   uuid NOT NULL,
    requester_id  text NOT NULL,
    approver_id   text NOT NULL CHECK (approver_id <> requester_id),
    approver_name text NOT NULL,
    approves      boolean NOT NULL,
    comment       text NOT NULL,
    voted_at      timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (approval_id, approver_id, approves),
    FOREIGN KEY (approval_id, requester_id) REFERENCES approval (id, requester_id)
);

-- The least that every operation on a tenant needs, whatever the configuration says.
CREATE TABLE approval_tenant_policy (
    tenant_id text PRIMARY KEY,
    policy    text NOT NULL CHECK (policy IN ('single', 'dual'))
);
