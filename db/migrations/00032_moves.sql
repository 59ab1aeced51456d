-- +goose Up

-- What a move has beyond its job. The columns from rows_per_second on change while it runs.
CREATE TABLE move (
    id                uuid PRIMARY KEY REFERENCES job ON DELETE CASCADE,
    operation         text NOT NULL,
    from_mode         text NOT NULL,
    to_mode           text NOT NULL,
    strategy          text NOT NULL CHECK (strategy IN ('online', 'offline')),
    source_store      jsonb NOT NULL,
    target_store      jsonb NOT NULL,
    rollback_window   interval NOT NULL,
    rollback_of       uuid REFERENCES move,

    rows_per_second   bigint NOT NULL,
    provisioning_id   uuid REFERENCES job ON DELETE SET NULL,
    cutover_at        timestamptz,
    rollback_deadline timestamptz,
    window_id         uuid UNIQUE REFERENCES job,
    window_broken     boolean NOT NULL DEFAULT false,
    window_warned     boolean NOT NULL DEFAULT false,
    reconcile_wanted  boolean NOT NULL DEFAULT false
);

CREATE INDEX move_by_provisioning ON move (provisioning_id);

-- One row for each move, for reports in SQL.
CREATE VIEW migration_job AS
SELECT m.id, j.tenant_id AS enterprise_id, m.operation, m.from_mode, m.to_mode, m.strategy, j.state AS phase,
       (SELECT jsonb_agg(h ORDER BY h.started_at) FROM (
            SELECT t.to_state AS phase, t.at AS started_at, lead(t.at) OVER w AS completed_at, lead(t.error) OVER w AS error
            FROM job_transition t WHERE t.job_id = m.id WINDOW w AS (ORDER BY t.id)) h) AS phase_history,
       coalesce(j.progress->'metrics', '{}') AS metrics, m.source_store, m.target_store,
       extract(epoch FROM m.rollback_window) / 3600 AS rollback_window_hours, m.rollback_deadline,
       a.requester_id AS operator_id,
       array(SELECT v.approver_id FROM approval_vote v WHERE v.approval_id = a.id AND v.approves) AS approver_ids,
       CASE a.status WHEN 'withdrawn' THEN 'rejected' WHEN 'lapsed' THEN 'expired' ELSE a.status END AS approval_status,
       j.created_at AS requested_at, j.started_at, j.finished_at AS completed_at, j.error
FROM move m JOIN job j ON j.id = m.id JOIN approval a ON a.job_id = m.id;

-- Tenants' writes, gathered from the stores that they were made in.
CREATE TABLE journal_entry (
    sequence  bigint GENERATED ALWAYS AS IDENTITY,
    id        uuid NOT NULL UNIQUE,
    tenant_id text NOT NULL REFERENCES enterprise ON DELETE CASCADE,
    store     text NOT NULL,
    tbl       text NOT NULL,
    operation text NOT NULL,
    before    jsonb,
    after     jsonb,
    at        timestamptz NOT NULL,
    expires   timestamptz NOT NULL,
    PRIMARY KEY (tenant_id, sequence)
);

CREATE INDEX journal_entry_by_expiry ON journal_entry (expires);

-- +goose Down
DROP VIEW migration_job;
DROP TABLE journal_entry, move;
