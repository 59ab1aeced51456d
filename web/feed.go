package web

import (
	"context"
	"time"

	"github.com/a-h/templ"

	"github.com/rehome-dev/rehome/internal/control"
	"github.com/rehome-dev/rehome/internal/fault"
)

const (
	minRest     = 250 * time.Millisecond
	retryAfter  = 3 * time.Second
	loadTimeout = 30 * time.Second
)

// A feed keeps one region with one key loaded, for as long as any stream watches it.
// Its fields are guarded by Server.feedsMu.
type feed struct {
	watchers map[chan struct{}]bool
	content  templ.Component
	version  int
	stop     context.CancelFunc
}

// watch signals wake after each load of the region, until the returned function is called.
func (s *Server) watch(r region, key string, wake chan struct{}) (*feed, func()) {
	s.feedsMu.Lock()
	defer s.feedsMu.Unlock()
	name := r.name + ":" + key
	f := s.feeds[name]
	if f == nil {
		ctx, stop := context.WithCancel(s.closing)
		f = &feed{watchers: map[chan struct{}]bool{}, stop: stop}
		s.feeds[name] = f
		go s.runFeed(ctx, f, r, key)
	}
	f.watchers[wake] = true
	return f, func() {
		s.feedsMu.Lock()
		defer s.feedsMu.Unlock()
		if delete(f.watchers, wake); len(f.watchers) == 0 && s.feeds[name] == f {
			f.stop()
			delete(s.feeds, name)
		}
	}
}

func (s *Server) latest(f *feed) (templ.Component, int) {
	s.feedsMu.Lock()
	defer s.feedsMu.Unlock()
	return f.content, f.version
}

func (s *Server) publish(f *feed, content templ.Component) {
	s.feedsMu.Lock()
	defer s.feedsMu.Unlock()
	f.content = content
	f.version++
	for wake := range f.watchers {
		signal(wake) // a slow reader skips versions, and holds nobody up
	}
}

func (s *Server) runFeed(ctx context.Context, f *feed, r region, key string) {
	changed := make(chan struct{}, 1)
	if len(r.topics) > 0 {
		notes := s.p.DB.Hub.Subscribe(ctx, r.topics...)
		go coalesce(ctx, notes, changed, func(n control.Note) bool { return !r.byID || n.ID == "" || n.ID == key })
	}
	var last templ.Component
	for {
		started, interval := time.Now(), r.every
		loading, cancel := context.WithTimeout(ctx, loadTimeout)
		content, err := r.safeLoad(loading, key)
		cancel()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			s.p.Log.Warn("cannot load a live region", "region", r.name, "error", fault.Redact(err.Error()))
			content, interval = r.stale(last, err), retryAfter
		default:
			last = content
		}
		s.publish(f, content)

		// However often things change, a region spends at most a third of the time loading.
		if !pause(ctx, nil, max(minRest, min(2*time.Since(started), retryAfter))) || !pause(ctx, changed, interval) {
			return
		}
	}
}

func coalesce(ctx context.Context, notes <-chan control.Note, changed chan struct{}, matters func(control.Note) bool) {
	for {
		select {
		case n, ok := <-notes:
			if !ok {
				return
			}
			if matters(n) {
				signal(changed)
			}
		case <-ctx.Done():
			return
		}
	}
}

func signal(ch chan struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}

// pause waits for wake, or for d unless that is zero. It reports false when ctx ends first.
func pause(ctx context.Context, wake <-chan struct{}, d time.Duration) bool {
	var timeout <-chan time.Time
	if d > 0 {
		timeout = time.After(d)
	}
	select {
	case <-wake:
	case <-timeout:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
