package web

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"github.com/rehome-dev/rehome/internal/fault"
	"github.com/rehome-dev/rehome/views/ui"
)

const maxRegions = 64

type regionEvent struct {
	Name string `json:"name"`
	HTML string `json:"html"`
}

// A watched region is one that a stream follows, with what the stream last sent of it.
type watched struct {
	regionEvent
	region  region
	latest  func() reading[templ.Component]
	version int
}

// liveStream is a tab's one stream. It sends every region when it connects, so a reconnect misses nothing.
func (s *Server) liveStream(c echo.Context) error {
	names := slices.Compact(slices.Sorted(slices.Values(c.QueryParams()["region"])))
	if len(names) > maxRegions {
		return fault.Field("region", "a stream follows at most %d regions", maxRegions)
	}
	wake := make(chan struct{}, 1)
	watching := make([]watched, len(names))
	for i, full := range names {
		name, key, ok := strings.Cut(full, ":")
		r, err := s.findRegion(name)
		if err != nil || !ok || !isText(key) || !r.access.allows(userOf(c)) {
			return s.askReload(c)
		}
		latest, unwatch := s.regionFeeds.watch(s.sourceOf(r, key), wake)
		defer unwatch()
		watching[i] = watched{regionEvent: regionEvent{Name: full}, region: r, latest: latest}
	}

	viewer := ui.ViewerOf(ctxOf(c))
	if page, err := url.Parse(localPath(c.QueryParam("page"))); err == nil {
		viewer.URL = *page
	}
	return s.stream(c, func(ctx context.Context, st *stream) error {
		ctx = ui.WithViewer(ctx, viewer)
		for ok := true; ok; ok = pause(ctx, wake, 0) {
			for i := range watching {
				if err := watching[i].send(ctx, st); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (w *watched) send(ctx context.Context, st *stream) error {
	now := w.latest()
	if now.version == w.version {
		return nil
	}
	content := now.value
	if now.err != nil {
		content = w.region.stale(content, now.err)
	}
	var html strings.Builder
	if err := content.Render(ctx, &html); err != nil {
		return err
	}
	unchanged := w.version > 0 && html.String() == w.HTML
	w.version, w.HTML = now.version, html.String()
	if unchanged {
		return nil
	}
	return st.send("region", w.regionEvent)
}

// askReload tells a page that it is not what its viewer should see any more. A script cannot read
// the status of a refused stream, so this is a stream of one event.
func (s *Server) askReload(c echo.Context) error {
	return c.Blob(http.StatusOK, eventStream, []byte("event: reload\ndata: {}\n\n"))
}
