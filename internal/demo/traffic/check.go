package traffic

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/rehome-dev/rehome/client"
)

const checkBatch = 2000

// keepChecking looks for each new write once, and for all of them again whenever the tenant has moved.
func (t *Traffic) keepChecking(ctx context.Context, b *book) {
	var version int64
	var checked int
	for sleep(ctx, checkInterval) {
		route, err := t.rehome.Route(ctx, b.stats.TenantID)
		if errors.Is(err, client.ErrUnknownTenant) {
			return
		} else if err != nil {
			continue
		}
		if route.CutoverVersion != version {
			version, checked = route.CutoverVersion, 0
		}
		for batch := range slices.Chunk(b.acknowledged()[checked:], checkBatch) {
			missing, err := t.findMissing(ctx, route, batch)
			if err != nil {
				if ctx.Err() == nil {
					t.logger.Warn("the demo cannot check its writes just now", "tenant", route.TenantID, "error", err)
				}
				break
			}
			checked += len(batch)
			b.noteCheck(checked, missing)
		}
	}
}

// findMissing reads the tenant's home directly, so that it does not take the app's word.
func (t *Traffic) findMissing(ctx context.Context, route *client.Route, writes []write) (missing []write, err error) {
	const query = `
		SELECT reference, paid_at IS NOT NULL FROM invoice i
		WHERE enterprise_id = $1 AND reference = ANY ($2)
		  AND total_cents = (SELECT sum(quantity::bigint * price_cents) FROM invoice_line WHERE invoice_id = i.id)`
	references := make([]string, len(writes))
	for i, w := range writes {
		references[i] = t.reference(w.invoice)
	}
	isPaid := map[string]bool{}
	err = t.rehome.TxWith(ctx, route.TenantID, pgx.TxOptions{AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		var reference string
		var paid bool
		rows, _ := tx.Query(ctx, query, route.Key, references)
		_, err := pgx.ForEachRow(rows, []any{&reference, &paid}, func() error {
			isPaid[reference] = paid
			return nil
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	for i, w := range writes {
		if settled, found := isPaid[references[i]]; !found || (w.deed == paid && !settled) {
			missing = append(missing, w)
		}
	}
	return missing, nil
}
