-- name: SendNotes :exec
SELECT pg_notify('rehome', note) FROM unnest(@notes::text[]) AS note;
