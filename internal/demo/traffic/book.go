package traffic

import (
	"net/http"
	"sync"
	"time"
)

type deed uint8

const (
	issued deed = iota
	paid
	attached
)

// write is small because a demo may run for days, and remembers them all.
type write struct {
	invoice int32
	deed    deed
}

// book is one tenant's acknowledged writes.
type book struct {
	mu       sync.Mutex
	stats    Stats
	invoices int32
	writes   []write // only ever appended to
	lost     map[write]bool
}

func (b *book) nextInvoice() int32 {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.invoices++
	return b.invoices
}

// note records the answer to a write, and reports whether it was a failure. Status 0 means no answer.
func (b *book) note(w write, status int, took time.Duration) (failed bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stats.SlowestMS = max(b.stats.SlowestMS, took.Milliseconds())
	switch status {
	case http.StatusOK, http.StatusCreated, http.StatusNoContent:
		b.writes = append(b.writes, w)
	case http.StatusLocked, http.StatusForbidden:
		b.stats.Refused++
	default:
		b.stats.Failed++
		return true
	}
	return false
}

func (b *book) acknowledged() []write {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.writes
}

func (b *book) noteCheck(checked int, missing []write) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stats.Checked = max(b.stats.Checked, checked)
	for _, w := range missing {
		b.lost[w] = true
	}
}

func (b *book) snapshot() Stats {
	b.mu.Lock()
	defer b.mu.Unlock()
	s := b.stats
	s.Acknowledged, s.Lost = len(b.writes), len(b.lost)
	return s
}
