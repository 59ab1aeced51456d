package web

import (
	"context"
	"sync"
	"time"

	"github.com/rehome-dev/rehome/internal/control"
)

const (
	minRest     = 100 * time.Millisecond
	retryAfter  = 3 * time.Second
	loadTimeout = 30 * time.Second
)

// A source is something that streams follow, and what makes it worth loading again.
type source[T any] struct {
	name   string
	topics []string
	id     string // if set, notifications about other ids do not count
	every  time.Duration
	load   func(context.Context) (T, error)
}

// A reading is the outcome of a source's latest load. After an error, value is the last good one.
type reading[T any] struct {
	value   T
	err     error
	version int
}

// feeds loads each source once per change, for all the streams that watch it.
type feeds[T any] struct {
	ctx context.Context // the server's: no viewer's request may end a feed that others watch
	hub *control.Hub

	mu     sync.Mutex
	byName map[string]*feed[T]
}

type feed[T any] struct {
	reading[T]
	watchers map[chan struct{}]bool
	stop     context.CancelFunc
}

func newFeeds[T any](ctx context.Context, hub *control.Hub) *feeds[T] {
	return &feeds[T]{ctx: ctx, hub: hub, byName: map[string]*feed[T]{}}
}

// watch signals wake after each load of src, until unwatch is called.
func (fs *feeds[T]) watch(src source[T], wake chan struct{}) (latest func() reading[T], unwatch func()) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	f := fs.byName[src.name]
	if f == nil {
		ctx, stop := context.WithCancel(fs.ctx)
		f = &feed[T]{watchers: map[chan struct{}]bool{}, stop: stop}
		fs.byName[src.name] = f
		go fs.run(ctx, f, src)
	}
	f.watchers[wake] = true
	latest = func() reading[T] {
		fs.mu.Lock()
		defer fs.mu.Unlock()
		return f.reading
	}
	return latest, func() {
		fs.mu.Lock()
		defer fs.mu.Unlock()
		if delete(f.watchers, wake); len(f.watchers) == 0 {
			f.stop()
			delete(fs.byName, src.name)
		}
	}
}

func (fs *feeds[T]) publish(f *feed[T], value T, err error) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if f.err = err; err == nil {
		f.value = value
	}
	f.version++
	for wake := range f.watchers {
		signal(wake) // a slow reader skips versions, and holds nobody up
	}
}

func (fs *feeds[T]) run(ctx context.Context, f *feed[T], src source[T]) {
	changed := make(chan struct{}, 1)
	if len(src.topics) > 0 {
		go func() {
			for note := range fs.hub.Subscribe(ctx, src.topics...) {
				if src.id == "" || note.ID == "" || note.ID == src.id {
					signal(changed)
				}
			}
		}()
	}
	for {
		started, interval := time.Now(), src.every
		loading, cancel := context.WithTimeout(ctx, loadTimeout)
		value, err := src.load(loading)
		cancel()
		if ctx.Err() != nil {
			return
		}
		if fs.publish(f, value, err); err != nil {
			interval = retryAfter
		}
		// However often things change, a feed rests twice as long as it took to load.
		if !pause(ctx, nil, max(minRest, min(2*time.Since(started), retryAfter))) || !pause(ctx, changed, interval) {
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
