-- An entry may arrive twice, and its tenant may have gone meanwhile.
-- name: AddJournalEntries :exec
INSERT INTO journal_entry (id, tenant_id, store, tbl, operation, before, after, at, expires)
SELECT (e->>'id')::uuid, t.id, @store, e->>'table', e->>'operation', nullif(e->'before', 'null'), nullif(e->'after', 'null'),
       (e->>'at')::timestamptz, (e->>'at')::timestamptz + make_interval(secs => @keep_seconds::float8)
FROM enterprise t, jsonb_array_elements(@entries::jsonb) WITH ORDINALITY AS given (e, place)
WHERE t.id = @tenant_id
ORDER BY place
ON CONFLICT (id) DO NOTHING;

-- name: ListJournalEntries :many
SELECT * FROM journal_entry
WHERE tenant_id = @tenant_id AND expires > now() AND sequence < @before_sequence
  AND (@tbl::text = '' OR tbl = @tbl)
  AND (@operation::text = '' OR operation = @operation)
ORDER BY sequence DESC
LIMIT @max_rows;

-- name: SetJournalExpiry :exec
UPDATE journal_entry SET expires = at + make_interval(secs => @keep_seconds::float8) WHERE tenant_id = @tenant_id AND expires > now();

-- name: DeleteExpiredJournalEntries :exec
DELETE FROM journal_entry WHERE expires <= now();
