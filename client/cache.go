package client

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
)

// routeCache holds the route of every tenant that the app has asked for.
type routeCache struct {
	mu      sync.RWMutex
	entries map[string]*entry
	stale   map[string]bool
	wake    chan struct{} // stale is not empty
	moved   chan struct{} // closed and replaced whenever a tenant has a new home
}

type entry struct {
	route atomic.Pointer[Route]
	users int // callers inside refresh; under routeCache.mu

	// Fetches take turns, so a slow answer never overwrites a later one.
	turn     chan struct{}
	begun    atomic.Int64 // fetches begun
	finished int64        // the number of the last finished one
	err      error        // and its outcome
}

func newRouteCache() routeCache {
	return routeCache{entries: map[string]*entry{}, stale: map[string]bool{}, wake: make(chan struct{}, 1), moved: make(chan struct{})}
}

func (rc *routeCache) get(tenantID string) *Route {
	rc.mu.RLock()
	defer rc.mu.RUnlock()
	if e := rc.entries[tenantID]; e != nil {
		return e.route.Load()
	}
	return nil
}

// refresh returns the outcome of a fetch that began after the call. Concurrent callers share one.
func (rc *routeCache) refresh(ctx context.Context, tenantID string, fetch func(context.Context, string) (*Route, error)) (*Route, error) {
	e := rc.enter(tenantID)
	defer rc.leave(tenantID, e)
	before := e.begun.Load()
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if e.finished <= before {
		number := e.begun.Add(1)
		route, err := fetch(ctx, tenantID)
		if err != nil && ctx.Err() != nil {
			return nil, err // this caller gave up, which is no answer for the others
		}
		e.finished, e.err = number, err
		known := e.route.Load()
		e.accept(route, err)
		if err == nil && known != nil && route.CutoverVersion > known.CutoverVersion {
			rc.announceMove()
		}
	}
	if e.err != nil {
		return nil, e.err
	}
	return e.route.Load(), nil
}

func (e *entry) accept(route *Route, err error) {
	switch known := e.route.Load(); {
	case errors.Is(err, ErrUnknownTenant):
		e.route.Store(nil)
	case err == nil && (known == nil || route.CutoverVersion >= known.CutoverVersion):
		e.route.Store(route)
	}
}

func (rc *routeCache) announceMove() {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	close(rc.moved)
	rc.moved = make(chan struct{})
}

// nextMove returns a channel that is closed when any tenant next gets a new home.
func (rc *routeCache) nextMove() <-chan struct{} {
	rc.mu.RLock()
	defer rc.mu.RUnlock()
	return rc.moved
}

// enter makes the entry before the first fetch, so that a change announced meanwhile is not missed.
func (rc *routeCache) enter(tenantID string) *entry {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	e := rc.entries[tenantID]
	if e == nil {
		e = &entry{turn: make(chan struct{}, 1)}
		rc.entries[tenantID] = e
	}
	e.users++
	return e
}

// leave drops an entry without a route, so that made-up ids cannot fill the cache.
func (rc *routeCache) leave(tenantID string, e *entry) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	if e.users--; e.users == 0 && e.route.Load() == nil {
		delete(rc.entries, tenantID)
	}
}

// markStale queues a cached tenant for a refresh; an empty id queues all. Their routes stay in use.
func (rc *routeCache) markStale(tenantID string) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	if tenantID == "" {
		for id := range rc.entries {
			rc.stale[id] = true
		}
	} else if rc.entries[tenantID] != nil {
		rc.stale[tenantID] = true
	}
	select {
	case rc.wake <- struct{}{}:
	default:
	}
}

func (rc *routeCache) takeStale() (tenantID string, ok bool) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	for id := range rc.stale {
		delete(rc.stale, id)
		return id, true
	}
	return "", false
}
