-- +goose Up

-- A rollout as operators query it. It changes in the transaction of each of its job's transitions.
CREATE TABLE upgrade_task (
    task_id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    job_id               uuid NOT NULL UNIQUE REFERENCES job ON DELETE CASCADE,
    task_type            text NOT NULL DEFAULT 'UPGRADE' CHECK (task_type IN ('UPGRADE', 'ROLLBACK', 'CANCEL')),
    current_status       text NOT NULL DEFAULT 'IDLE',
    previous_status      text,
    status_change_reason varchar(200),
    current_phase        text,
    progress_percentage  integer NOT NULL DEFAULT 0 CHECK (progress_percentage BETWEEN 0 AND 100),
    error_type           text CHECK (error_type IN ('SYSTEM', 'NETWORK', 'DATABASE', 'SERVICE', 'TIMEOUT', 'USER_CANCEL')),
    error_message        text,
    -- Temporary files may be left on the nodes, and their sync may be paused.
    untidy               boolean NOT NULL DEFAULT false,
    start_time           timestamptz NOT NULL DEFAULT clock_timestamp(),
    end_time             timestamptz,
    created_at           timestamptz NOT NULL DEFAULT clock_timestamp(),
    updated_at           timestamptz NOT NULL DEFAULT clock_timestamp()
);

CREATE VIEW state_transition_history AS
SELECT t.id AS transition_id, u.task_id, t.from_state AS from_status, t.to_state AS to_status,
       t.reason AS transition_reason, t.actor, t.at AS transition_time, t.at AS created_at
FROM job_transition t
JOIN upgrade_task u USING (job_id)
WHERE t.from_state <> '';

-- +goose Down
DROP VIEW state_transition_history;
DROP TABLE upgrade_task;
