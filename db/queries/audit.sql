-- name: LimitAuditHeadHold :exec
-- A process that freezes while it holds the head must not stop all the others.
SELECT set_config('idle_in_transaction_session_timeout', '5s', true);

-- name: LockAuditHead :one
SELECT seq, hash, mac, greatest(occurred_at, clock_timestamp())::timestamptz AS now
FROM audit_head FOR UPDATE;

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
