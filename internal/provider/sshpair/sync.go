package sshpair

import (
	"context"
)

// pauseFile, in the work folder, stops the periodic sync. An operator's own sync can test for it too.
const pauseFile = "sync-paused"

// Sync copies the active host's data to the standby, unless that is paused.
func (p *Pair) Sync(ctx context.Context) error {
	if p.commands.Sync == "" {
		return nil
	}
	active, err := p.holder(ctx)
	if err != nil || active == nil {
		return err
	}
	// Asked again under the host's lock: a copy in the wrong direction would undo writes.
	guarded := "[ ! -e " + pauseFile + " ] || exit 0\n(\n" + p.commands.Holds + "\n) || exit 0\n" + p.commands.Sync
	_, err = active.run(ctx, command{name: "sync", script: guarded, exclusive: true})
	return err
}

// PauseSync waits for a sync under way, and keeps further ones from starting.
func (p *Pair) PauseSync(ctx context.Context) error {
	return p.onBoth(func(_ int, h *host) error {
		_, err := h.run(ctx, command{name: "pause", script: ": >" + pauseFile, exclusive: true})
		return err
	})
}

// Tidy removes temporary files, and lets the sync go on.
func (p *Pair) Tidy(ctx context.Context) error {
	return p.onBoth(func(_ int, h *host) error {
		_, err := h.run(ctx, command{name: "tidy", script: "find tmp -mindepth 1 -delete\nrm -f " + pauseFile, exclusive: true})
		return err
	})
}

func (p *Pair) copyFrom(ctx context.Context, h *host) error {
	_, err := h.run(ctx, command{name: "sync", script: p.commands.Sync, exclusive: true})
	return err
}
