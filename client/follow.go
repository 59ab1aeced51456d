package client

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"time"
)

// silenceLimit is several of Rehome's heartbeats. A stream that is quiet for longer is dead.
const silenceLimit = 75 * time.Second

// follow listens for route changes, and reconnects for as long as it takes.
func (c *Client) follow(ctx context.Context) {
	pause := backoff{next: 100 * time.Millisecond, limit: 5 * time.Second}
	lost := false
	for {
		err := c.listen(ctx, func() {
			if lost {
				c.config.Logger.Info("rehome: following route changes again")
			}
			lost, pause.next = false, 100*time.Millisecond
		})
		if !lost && ctx.Err() == nil {
			lost = true
			c.config.Logger.Warn("rehome: cannot follow route changes; using cached routes meanwhile", "error", err)
		}
		if !pause.wait(ctx) {
			return
		}
	}
}

// listen reads one stream to its end. An event only says which route to read again,
// so neither the order of events nor their loss can leave a wrong route in the cache.
func (c *Client) listen(ctx context.Context, connected func()) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	silence := time.AfterFunc(silenceLimit, cancel)
	defer silence.Stop()

	stream, err := c.send(ctx, request{method: http.MethodGet, path: "/api/v1/routes/events", header: http.Header{"Accept": {"text/event-stream"}}})
	if err != nil {
		return err
	}
	defer stream.Close()
	connected()
	c.routes.markStale("") // anything may have changed while nobody listened

	lines := bufio.NewScanner(stream)
	lines.Buffer(nil, maxAnswer)
	for lines.Scan() {
		silence.Reset(silenceLimit)
		if data, ok := bytes.CutPrefix(lines.Bytes(), []byte("data:")); ok {
			var event struct {
				TenantID string `json:"tenant_id"`
			}
			_ = json.Unmarshal(data, &event) // an event that names no tenant is about all of them
			c.routes.markStale(event.TenantID)
		}
	}
	return cmp.Or(lines.Err(), io.EOF)
}

func (c *Client) refreshStale(ctx context.Context) {
	for {
		tenantID, ok := c.routes.takeStale()
		if !ok {
			select {
			case <-c.routes.wake:
				continue
			case <-ctx.Done():
				return
			}
		}
		if _, err := c.Refresh(ctx, tenantID); err != nil && !errors.Is(err, ErrUnknownTenant) {
			c.routes.markStale(tenantID)
			if pause := (backoff{next: time.Second}); !pause.wait(ctx) {
				return
			}
		}
	}
}

// backoff makes pauses that double up to a limit, with jitter so that an app's processes spread out.
type backoff struct{ next, limit time.Duration }

func (b *backoff) wait(ctx context.Context) bool { return b.waitFor(ctx, nil) }

// waitFor ends the pause early when a channel is closed.
func (b *backoff) waitFor(ctx context.Context, sooner <-chan struct{}) bool {
	timer := time.NewTimer(b.next/2 + rand.N(b.next/2+1))
	defer timer.Stop()
	b.next = min(2*b.next, b.limit)
	select {
	case <-timer.C:
		return true
	case <-sooner:
		return true
	case <-ctx.Done():
		return false
	}
}
