package instance

import (
	"context"

	"github.com/rehome-dev/rehome/internal/control"
)

func relocate(context.Context, *control.Tx, Instance) error { return nil }
