-- name: ListEdgeRoutes :many
SELECT d.name, e.id AS tenant_id, e.key AS tenant_key, r.mode,
       coalesce(r.instance_locator ->> 'instance_id', '')::text AS instance_id,
       coalesce(r.instance_locator ->> 'host', '')::text AS instance_host,
       coalesce(r.instance_locator ->> 'port', '')::text AS instance_port,
       EXISTS (SELECT FROM edge_hold h WHERE h.tenant_id = e.id AND h.ends_at > now()) AS held
FROM routed_domain d
JOIN enterprise e ON e.id = d.tenant_id
JOIN tenant_runtime r ON r.enterprise_id = e.id;

-- A standby on another version is being rolled out, and gets no traffic until it has been checked.
-- name: ListEdgeNodes :many
SELECT n.instance_id, n.address, n.role
FROM instance_node n
JOIN instance i ON i.id = n.instance_id
WHERE i.address = '' AND n.address <> ''
  AND (n.role = 'active' OR EXISTS (
      SELECT FROM instance_node a WHERE a.instance_id = n.instance_id AND a.role = 'active' AND a.version = n.version))
ORDER BY n.instance_id, n.name;

-- name: ReadEdgeClock :one
SELECT coalesce(max(version), 0)::bigint FROM edge_clock;

-- name: AdvanceEdgeClock :one
INSERT INTO edge_clock (version) VALUES (1)
ON CONFLICT (single) DO UPDATE SET version = edge_clock.version + 1
RETURNING version;

-- name: ReportEdge :exec
INSERT INTO edge (id, name, version, draining) VALUES ($1, $2, $3, $4)
ON CONFLICT (id) DO UPDATE SET version = excluded.version, draining = excluded.draining, seen_at = now();

-- name: DeleteEdge :exec
DELETE FROM edge WHERE id = $1;

-- name: DeleteFormerEdges :exec
DELETE FROM edge WHERE name = $1 OR seen_at < now() - interval '1 day';

-- name: ListEdges :many
SELECT id, name, version, draining, seen_at, (seen_at < now() - sqlc.arg(silence)::interval)::boolean AS silent
FROM edge ORDER BY name, id;

-- name: HoldTenantAtEdge :exec
INSERT INTO edge_hold (tenant_id, ends_at) VALUES ($1, now() + sqlc.arg(at_most)::interval)
ON CONFLICT (tenant_id) DO UPDATE SET ends_at = excluded.ends_at;

-- name: ReleaseTenantAtEdge :exec
DELETE FROM edge_hold WHERE tenant_id = $1;
