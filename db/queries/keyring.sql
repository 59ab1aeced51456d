-- name: EnsureKeyring :exec
INSERT INTO keyring (root_sealed) VALUES ($1) ON CONFLICT DO NOTHING;

-- name: GetKeyring :one
SELECT root_sealed FROM keyring;
