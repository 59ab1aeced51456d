-- +goose Up

-- A copy of the plan's features, so that editing the configuration never changes what a tenant already has.
CREATE TABLE entitlement (
    tenant_id  text PRIMARY KEY REFERENCES enterprise ON DELETE CASCADE,
    plan       text NOT NULL,
    features   text[] NOT NULL,
    version    bigint NOT NULL DEFAULT 1,
    updated_at timestamptz NOT NULL DEFAULT now()
);
