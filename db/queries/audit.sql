-- name: LimitAuditHeadHold :exec
-- A process that freezes while it holds the head must not stop all the others.
SELECT set_config('idle_in_transaction_session_timeout', '5s', true);

-- name: LockAuditHead :one
-- The last number is the head's, unless someone has slipped in an event that new ones must step over.
SELECT h.seq, h.hash, h.mac, greatest(h.occurred_at, clock_timestamp())::timestamptz AS now,
    greatest(h.seq, (SELECT max(e.seq) FROM audit_event e))::bigint AS last_seq
FROM audit_head h FOR UPDATE;

-- name: GetAuditHead :one
SELECT * FROM audit_head;

-- name: SetAuditHead :exec
UPDATE audit_head SET seq = $1, occurred_at = $2, hash = $3, mac = $4;

-- name: InsertAuditEvents :copyfrom
INSERT INTO audit_event (
    seq, event_id, occurred_at, type, class, actor_type, actor_id, actor_name, ip, user_agent, tenant_id, job_id,
    resource_type, resource_id, resource_action, from_state, to_state, result, error_code, error_message,
    duration_ms, message, metadata, terms, prev_hash, hash
) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22, $23, $24, $25, $26);

-- name: GetAuditEvent :one
SELECT * FROM audit_event WHERE seq = $1;

-- name: AuditEventsAfter :many
SELECT * FROM audit_event WHERE seq > @after ORDER BY seq LIMIT @max_rows::bigint;

-- name: AuditEventsDown :many
SELECT * FROM audit_event WHERE seq <= @high AND seq >= @low ORDER BY seq DESC LIMIT @max_rows::bigint;

-- name: AuditEventsIn :many
SELECT * FROM audit_event WHERE seq = ANY (@seqs::bigint[]) ORDER BY seq DESC;

-- name: AuditSeqRange :one
SELECT coalesce(min(seq), 1)::bigint AS low, coalesce(max(seq), 0)::bigint AS high FROM audit_event;

-- name: FirstAuditSeqSince :one
SELECT seq FROM audit_event WHERE occurred_at >= $1 ORDER BY occurred_at, seq LIMIT 1;

-- name: PreferAuditIndex :exec
-- The planner cannot estimate terms, and with a LIMIT it would gamble on reading the table.
SELECT set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true),
    set_config('max_parallel_workers_per_gather', '0', true), set_config('plan_cache_mode', 'force_generic_plan', true);

-- name: ProbeAuditTerms :many
-- Adding zero keeps the primary key out of the plan. GIN skips ahead between conditions, but not between the
-- terms of one, so the block comes first and alone: a probe then reads only that block's part of each term's list.
SELECT seq FROM audit_event
WHERE terms @> ARRAY[@block::integer] AND terms @> @terms::integer[] AND seq + 0 >= @low::bigint AND seq + 0 <= @high::bigint
LIMIT @max_rows::bigint;

-- name: AuditGapsAfter :many
SELECT * FROM audit_gap WHERE first_seq > @after ORDER BY first_seq LIMIT @max_rows::bigint;

-- name: BeginAuditPruning :exec
SELECT pg_advisory_xact_lock(hashtext('audit pruning'), 0), set_config('rehome.audit_pruning', 'on', true);

-- name: ExpiredAuditEvents :many
SELECT * FROM audit_event
WHERE class = @class AND occurred_at < @before AND (occurred_at, seq) > (@after_time::timestamptz, @after_seq::bigint)
ORDER BY occurred_at, seq LIMIT @max_rows::bigint;

-- name: DeleteAuditEvents :exec
DELETE FROM audit_event WHERE seq = ANY (@seqs::bigint[]);

-- name: TakeAuditGapsBeside :many
DELETE FROM audit_gap WHERE last_seq = ANY (@before::bigint[]) OR first_seq = ANY (@after::bigint[]) RETURNING *;

-- name: InsertAuditGaps :copyfrom
INSERT INTO audit_gap (first_seq, last_seq, prev_hash, hash, mac) VALUES ($1, $2, $3, $4, $5);
