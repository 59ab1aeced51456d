-- name: LockReleases :exec
-- Writers take turns, so that there is never more than one stable release.
LOCK TABLE release IN SHARE ROW EXCLUSIVE MODE;

-- name: GetRelease :one
SELECT * FROM release WHERE version = $1;

-- name: GetStableRelease :one
SELECT * FROM release WHERE stable;

-- name: ListReleases :many
SELECT sqlc.embed(release),
       (SELECT count(DISTINCT instance_id) FROM instance_node n WHERE n.version = release.version) AS instances
FROM release
ORDER BY created_at DESC, version;

-- name: PutRelease :exec
INSERT INTO release (version, command, image, configured, configured_stable)
VALUES ($1, $2, $3, $4, $5)
ON CONFLICT (version) DO UPDATE
SET command = excluded.command, image = excluded.image,
    configured = excluded.configured, configured_stable = excluded.configured_stable;

-- name: UnconfigureReleases :exec
UPDATE release SET configured = false, configured_stable = false
WHERE configured AND version <> ALL (@kept::text[]);

-- name: SetReleaseStable :exec
UPDATE release SET stable = $2 WHERE version = $1;

-- name: DeleteRelease :exec
DELETE FROM release WHERE version = $1;
