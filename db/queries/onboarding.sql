-- What an onboarding made for its tenant is the tenant's own from then on, and no longer the job's to remove.
-- name: HandOverResources :exec
DELETE FROM resource WHERE job_id = @job_id AND kind = ANY(@kinds::text[]);
