-- +goose Up

-- How far each webhook has read the audit log.
CREATE TABLE webhook_cursor (
    webhook text PRIMARY KEY,
    seq     bigint NOT NULL
);

CREATE TABLE webhook_delivery (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    webhook    text NOT NULL,
    event_id   uuid NOT NULL,
    event_seq  bigint NOT NULL,
    event_type text NOT NULL,
    body       bytea NOT NULL,
    status     text NOT NULL DEFAULT 'waiting' CHECK (status IN ('waiting', 'delivered', 'failed')),
    attempts   integer NOT NULL DEFAULT 0,
    last_error text NOT NULL DEFAULT '',
    queued_at  timestamptz NOT NULL DEFAULT clock_timestamp(),
    due_at     timestamptz NOT NULL DEFAULT clock_timestamp(),
    ended_at   timestamptz,
    UNIQUE (webhook, event_id)
);

CREATE INDEX webhook_delivery_due ON webhook_delivery (webhook, due_at) WHERE status = 'waiting';
