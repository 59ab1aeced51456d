-- name: CountStuckJobs :one
SELECT count(*) FROM job WHERE stuck AND status <> 'finished';

-- What the coordinators of moves and windows last published. During a rollback the move's word counts.
-- name: ReplicationByTenant :many
SELECT DISTINCT ON (tenant_id) tenant_id, kind,
       coalesce(progress #>> '{progress,backlog}', progress ->> 'backlog', '0')::float8 AS backlog,
       (coalesce(progress #>> '{progress,lag_ms}', progress ->> 'lag_ms', '0')::float8 / 1000)::float8 AS lag_seconds,
       (coalesce(progress ->> 'problem_code', '') <> '')::boolean AS blocked
FROM job
WHERE status = 'active' AND kind IN ('move', 'window')
ORDER BY tenant_id, kind;

-- name: CutoverPauses :many
SELECT ((progress #>> '{metrics,pause_ms}')::float8 / 1000)::float8 AS seconds
FROM job
WHERE kind = 'move' AND state IN ('done', 'rolled_back') AND progress #>> '{metrics,pause_ms}' IS NOT NULL;
