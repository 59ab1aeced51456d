-- +goose Up

-- What a run of the app's migrations did in one store. It outlives the store.
CREATE TABLE fleet_result (
    job_id      uuid NOT NULL REFERENCES job ON DELETE CASCADE,
    locator     text NOT NULL,
    name        text NOT NULL,
    tenant_id   text NOT NULL,
    wave        integer NOT NULL,
    status      text NOT NULL DEFAULT 'pending' CHECK (status IN ('pending', 'running', 'done', 'failed', 'skipped')),
    applied     text[] NOT NULL DEFAULT '{}',
    output      text NOT NULL DEFAULT '',
    error       text NOT NULL DEFAULT '',
    started_at  timestamptz,
    finished_at timestamptz,
    PRIMARY KEY (job_id, locator)
);

-- How a store's schema compared with the shared store's when it was last read.
CREATE TABLE store_schema (
    locator     text PRIMARY KEY REFERENCES store ON DELETE CASCADE,
    status      text NOT NULL CHECK (status IN ('current', 'drifted', 'unreachable')),
    differences text[] NOT NULL,
    checked_at  timestamptz NOT NULL
);

-- +goose Down
DROP TABLE store_schema, fleet_result;
