-- name: GetEntitlement :one
SELECT * FROM entitlement WHERE tenant_id = $1;

-- name: PutEntitlement :one
INSERT INTO entitlement AS e (tenant_id, plan, features) VALUES (@tenant_id, @plan, @features)
ON CONFLICT (tenant_id) DO UPDATE
SET plan = excluded.plan, features = excluded.features, version = e.version + 1, updated_at = now()
WHERE e.version = @replaces
RETURNING *;

-- name: ListTenantsWithoutEntitlement :many
SELECT id FROM enterprise
WHERE NOT EXISTS (SELECT FROM entitlement WHERE tenant_id = enterprise.id)
ORDER BY id;
