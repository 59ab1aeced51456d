package client

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
)

// warmEvery is how often the connections to a tenant's next home are looked at.
const warmEvery = time.Second

// expect connects to the store that a tenant is moving to, so that its cutover need not wait for that.
// It never blocks, and takes no pool's place.
func (s *poolSet) expect(route *Route) {
	if route.Status != "migrating" || route.SecondaryStore == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	home, next := s.open[keyOf(route.PrimaryStore)], s.open[keyOf(*route.SecondaryStore)]
	if home == nil || (next == nil && len(s.open) >= s.config.MaxPools) {
		return
	}
	if next == nil {
		var err error
		if next, err = s.add(&Route{PrimaryStore: *route.SecondaryStore}); err != nil {
			return // the first transaction there reports it
		}
	}
	s.touch(next)
	// A pool in use is warm already, and its users should not wait for this.
	if next.users == 0 && time.Since(next.warmed) >= warmEvery {
		next.warmed = time.Now()
		s.busy.Go(func() { warm(s.ctx, next.pool, home.pool.Stat().TotalConns(), route.Key) })
	}
}

// warm brings a pool up to some number of connections. The store may not be ready, so errors mean nothing.
func warm(ctx context.Context, pool *pgxpool.Pool, conns int32, key string) {
	stat := pool.Stat()
	if stat.TotalConns() >= conns {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, warmEvery)
	defer cancel()
	for range conns - stat.AcquiredConns() {
		conn, err := pool.Acquire(ctx)
		if err != nil {
			return
		}
		defer conn.Release() // only at the end, or the next turn would get it again
		_, _ = conn.Exec(ctx, "SELECT rehome.is_home("+literal(key)+")")
	}
}
