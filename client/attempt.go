package client

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// verdict is what to do after one attempt at a transaction.
type verdict int

const (
	finish  verdict = iota
	repeat          // on the same route
	reroute         // read the route again, then repeat
)

func (c *Client) attempt(ctx context.Context, route *Route, opts pgx.TxOptions, fn func(pgx.Tx) error) (verdict, error) {
	p, err := c.pools.acquire(ctx, route)
	if err != nil {
		return finish, err
	}
	defer c.pools.release(p)

	tx, err := p.enter(ctx, route.Key, opts)
	if err != nil {
		// A store that has been dropped refuses in many ways, and nothing has run yet.
		if _, refused := errors.AsType[*pgconn.ConnectError](err); refused || !isRefusal(err) {
			return reroute, err
		}
		return judge(err), err
	}
	defer tx.Rollback(ctx)

	conn := tx.Conn()
	err = fn(managedTx{tx})
	switch {
	case conn.IsClosed():
		return reroute, errors.Join(errors.New("rehome: the connection was lost before the commit"), err)
	case err != nil:
		return judge(err), err
	case ctx.Err() != nil:
		return finish, ctx.Err()
	}

	err = tx.Commit(ctx)
	if err == nil || isRefusal(err) || errors.Is(err, pgx.ErrTxCommitRollback) {
		return judge(err), err
	}
	return finish, fmt.Errorf("%w: %w", ErrCommitInDoubt, err)
}

// managedTx keeps fn from committing, which would hide from Tx whether a repeat is safe.
type managedTx struct{ pgx.Tx }

var errManaged = errors.New("rehome: Tx ends the transaction; return nil to commit, or an error to roll back")

func (managedTx) Commit(context.Context) error   { return errManaged }
func (managedTx) Rollback(context.Context) error { return errManaged }

// enter begins a transaction and calls rehome.enter, in one round trip.
func (p *storePool) enter(ctx context.Context, key string, opts pgx.TxOptions) (pgx.Tx, error) {
	if p.unguarded.Load() {
		if tx, err := beginUnguarded(ctx, p.pool, opts); tx != nil || err != nil {
			return tx, err
		}
	}
	entering := opts
	entering.BeginQuery = beginSQL(opts) + "; SELECT rehome.enter(" + literal(key) + ")"
	tx, err := p.pool.BeginTx(ctx, entering)
	const noSchema, noFunction = "3F000", "42883"
	missing := sqlState(err) == noSchema || sqlState(err) == noFunction
	p.unguarded.Store(missing)
	if !missing {
		return tx, err
	}
	if tx, err = beginUnguarded(ctx, p.pool, opts); tx != nil || err != nil {
		return tx, err
	}
	return p.pool.BeginTx(ctx, entering)
}

// beginUnguarded returns a transaction only if the store has no guard. No tenant has left such
// a store, and none can during this transaction: a move first waits out those older than its guard.
func beginUnguarded(ctx context.Context, pool *pgxpool.Pool, opts pgx.TxOptions) (pgx.Tx, error) {
	tx, err := pool.BeginTx(ctx, opts)
	if err != nil {
		return nil, err
	}
	var guarded bool
	err = tx.QueryRow(ctx, "SELECT to_regnamespace('rehome') IS NOT NULL", pgx.QueryExecModeExec).Scan(&guarded)
	if err != nil || guarded {
		_ = tx.Rollback(ctx)
		return nil, err
	}
	return tx, nil
}

func beginSQL(opts pgx.TxOptions) string {
	if opts.BeginQuery != "" {
		return opts.BeginQuery
	}
	sql := "BEGIN"
	if opts.IsoLevel != "" {
		sql += " ISOLATION LEVEL " + string(opts.IsoLevel)
	}
	return sql + " " + string(opts.AccessMode) + " " + string(opts.DeferrableMode)
}

var literalEscapes = strings.NewReplacer(`'`, `''`, `\`, `\\`)

func literal(text string) string { return "E'" + literalEscapes.Replace(text) + "'" }

func judge(err error) verdict {
	const serializationFailure, deadlock = "40001", "40P01"
	switch sqlState(err) {
	case StateNotHome:
		return reroute
	case serializationFailure, deadlock:
		return repeat
	}
	return finish
}

// isRefusal reports whether the server itself turned a statement down and went on living.
// A fatal error, or a pooler's word that the server is gone, may follow a commit that succeeded.
func isRefusal(err error) bool {
	const connectionClass, completionUnknown = "08", "40003"
	e, ok := errors.AsType[*pgconn.PgError](err)
	return ok && e.SeverityUnlocalized == "ERROR" && !strings.HasPrefix(e.Code, connectionClass) && e.Code != completionUnknown
}

func sqlState(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code
	}
	return ""
}
