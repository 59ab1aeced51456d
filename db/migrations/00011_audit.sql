-- +goose Up

-- Events are numbered without holes, in commit order, and occurred_at never goes back.
CREATE TABLE audit_event (
    seq             bigint PRIMARY KEY,
    event_id        uuid NOT NULL,
    occurred_at     timestamptz NOT NULL,
    type            text NOT NULL,
    class           text NOT NULL,
    actor_type      text NOT NULL,
    actor_id        text NOT NULL,
    actor_name      text NOT NULL,
    ip              text NOT NULL,
    user_agent      text NOT NULL,
    tenant_id       text NOT NULL,
    job_id          uuid,
    resource_type   text NOT NULL,
    resource_id     text NOT NULL,
    resource_action text NOT NULL,
    from_state      text NOT NULL,
    to_state        text NOT NULL,
    result          text NOT NULL,
    error_code      text NOT NULL,
    error_message   text NOT NULL,
    duration_ms     bigint NOT NULL,
    message         text NOT NULL,
    metadata        text NOT NULL, -- JSON, kept byte for byte because it is hashed
    terms           integer[] NOT NULL, -- hashes of everything that the event can be found by
    prev_hash       bytea NOT NULL,
    hash            bytea NOT NULL
);

-- A search probes the index many times, and every probe would read a pending list whole.
CREATE INDEX audit_event_terms ON audit_event USING gin (terms) WITH (fastupdate = off);
CREATE INDEX audit_event_time ON audit_event (occurred_at, seq);
CREATE INDEX audit_event_class ON audit_event (class, occurred_at, seq);

-- The end of the chain. It is signed, so that removing the newest events shows too.
CREATE TABLE audit_head (
    singleton   boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    seq         bigint NOT NULL,
    occurred_at timestamptz NOT NULL,
    hash        bytea NOT NULL,
    mac         bytea NOT NULL
);
INSERT INTO audit_head (seq, occurred_at, hash, mac) VALUES (0, 'epoch', '', '');

-- A signed bridge over a run of events that retention removed.
CREATE TABLE audit_gap (
    first_seq bigint PRIMARY KEY,
    last_seq  bigint NOT NULL UNIQUE,
    prev_hash bytea NOT NULL,
    hash      bytea NOT NULL,
    mac       bytea NOT NULL
);

-- +goose StatementBegin
CREATE FUNCTION audit_append_only() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'DELETE' AND current_setting('rehome.audit_pruning', true) = 'on' THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION 'the audit log is append-only' USING ERRCODE = 'insufficient_privilege';
END
$$;
-- +goose StatementEnd

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_event
    FOR EACH STATEMENT EXECUTE FUNCTION audit_append_only();
