-- +goose Up

-- Routes that the stores' guards contradict. A row outlasts an outage of the store that it was read from.
CREATE TABLE route_dispute (
    tenant_id text PRIMARY KEY,
    detail    text NOT NULL,
    since     timestamptz NOT NULL DEFAULT now()
);
