package invoicing

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"

	"github.com/jackc/pgx/v5"
	"gocloud.dev/blob"
	"gocloud.dev/gcerrors"

	"github.com/rehome-dev/rehome/client"
)

// AttachmentType is the TYPE in an attachment's key, TENANT/TYPE/ID. The ID is its row's.
const AttachmentType = "attachments"

const (
	maxAttachmentBytes = 1 << 20

	findAttachmentSQL = `
		SELECT a.id FROM attachment a JOIN invoice i ON i.id = a.invoice_id
		WHERE i.enterprise_id = $1 AND i.reference = $2 AND a.name = $3`
	deleteAttachmentSQL = "DELETE FROM attachment WHERE id = (" + findAttachmentSQL + ") RETURNING id"
	putAttachmentSQL    = `
		INSERT INTO attachment (invoice_id, name, size) SELECT id, $3, $4 FROM invoice WHERE enterprise_id = $1 AND reference = $2
		ON CONFLICT (invoice_id, name) DO UPDATE SET size = excluded.size
		RETURNING id, xmax = 0`
)

var oneAttachment = client.Amount{Resource: "attachments", Amount: 1}

// putAttachment counts a new file against the quota, and gives the unit back unless the file was added.
func (a *App) putAttachment(w http.ResponseWriter, r *http.Request, tenant *client.Route) error {
	ctx := r.Context()
	content, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxAttachmentBytes))
	if err != nil {
		return refusal{http.StatusRequestEntityTooLarge, "an attachment is at most 1 MiB"}
	}
	var admitted, added bool
	// The file is written inside the transaction, so a cutover waits for it and takes it along.
	err = a.Rehome.Tx(ctx, tenant.TenantID, func(tx pgx.Tx) error {
		var id int64
		if err := tx.QueryRow(ctx, putAttachmentSQL, tenant.Key, r.PathValue("reference"), r.PathValue("name"), len(content)).Scan(&id, &added); err != nil {
			return err
		}
		if added && !admitted {
			if _, err := a.Rehome.Admit(ctx, tenant.TenantID, oneAttachment); err != nil {
				return err
			}
			admitted = true
		}
		return a.withFile(ctx, tenant, id, func(bucket *blob.Bucket, key string) error { return bucket.WriteAll(ctx, key, content, nil) })
	})
	if admitted && (!added || err != nil && !errors.Is(err, client.ErrCommitInDoubt)) {
		a.giveBack(ctx, tenant)
	}
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func (a *App) getAttachment(w http.ResponseWriter, r *http.Request, tenant *client.Route) error {
	var content []byte
	err := a.withAttachment(r, tenant, findAttachmentSQL, func(bucket *blob.Bucket, key string) (err error) {
		content, err = bucket.ReadAll(r.Context(), key)
		return err
	})
	if err != nil {
		return err
	}
	// A user's file must not run as a page of the app.
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = w.Write(content) // fails only when the caller has gone
	return nil
}

func (a *App) deleteAttachment(w http.ResponseWriter, r *http.Request, tenant *client.Route) error {
	err := a.withAttachment(r, tenant, deleteAttachmentSQL, func(bucket *blob.Bucket, key string) error {
		if err := bucket.Delete(r.Context(), key); gcerrors.Code(err) != gcerrors.NotFound { // an earlier try may have got this far
			return err
		}
		return nil
	})
	if err == nil {
		a.giveBack(r.Context(), tenant)
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

// withAttachment runs a statement that returns the id of the request's attachment, then uses its file.
func (a *App) withAttachment(r *http.Request, tenant *client.Route, sql string, use func(bucket *blob.Bucket, key string) error) error {
	return a.Rehome.Tx(r.Context(), tenant.TenantID, func(tx pgx.Tx) error {
		var id int64
		if err := tx.QueryRow(r.Context(), sql, tenant.Key, r.PathValue("reference"), r.PathValue("name")).Scan(&id); err != nil {
			return err
		}
		return a.withFile(r.Context(), tenant, id, use)
	})
}

func (a *App) withFile(ctx context.Context, tenant *client.Route, id int64, use func(bucket *blob.Bucket, key string) error) error {
	file, err := a.Rehome.File(ctx, tenant.TenantID, AttachmentType, strconv.FormatInt(id, 10))
	if err != nil {
		return err
	}
	return a.Files.in(ctx, file, func(bucket *blob.Bucket) error { return use(bucket, file.Key) })
}

func (a *App) giveBack(ctx context.Context, tenant *client.Route) {
	if _, err := a.Rehome.Release(context.WithoutCancel(ctx), tenant.TenantID, oneAttachment); err != nil {
		a.Logger.Warn("an attachment stays counted against the quota", "tenant", tenant.TenantID, "error", err)
	}
}
