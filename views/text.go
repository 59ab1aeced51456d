// Package views holds the console's pages. They get plain data, and are built from views/ui.
package views

import (
	"context"

	"github.com/rehome-dev/rehome/internal/i18n"
)

// T translates text into the viewer's language and fills in its fmt verbs.
func T(ctx context.Context, text string, args ...any) string { return i18n.T(ctx, text, args...) }

// N is T for text that depends on a count, which becomes the first argument: N(ctx, n, "%s row", "%s rows").
func N[I ~int | ~int32 | ~int64](ctx context.Context, n I, one, many string, args ...any) string {
	return i18n.N(ctx, n, one, many, args...)
}
