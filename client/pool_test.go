package client_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/rehome-dev/rehome/client"
	"github.com/rehome-dev/rehome/internal/pgtest"
)

func TestPoolsAreSharedAndBounded(t *testing.T) {
	t.Parallel()
	s, first, second := newStage(t), newStore(t), newStore(t)
	s.place("t-a", first.url, 1)
	s.place("t-b", first.url, 1)
	s.place("t-c", second.url, 1)
	c := s.client(t, client.Config{MaxPools: 1})
	versionOf(t, c, "t-c")

	held, release, err := c.Pool(t.Context(), "t-a")
	if err != nil {
		t.Fatal(err)
	}
	defer release()
	mustAddNote(t, c, "t-b")

	brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, _, err := c.Pool(brief, "t-c"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a second pool gave %v", err)
	}
	pgtest.Exec(t, held, "SELECT")

	done := make(chan error)
	go func() { done <- c.Tx(t.Context(), "t-c", addNote(t)) }()
	release()
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	pgtest.Eventually(t, "the idle pool to close", func() bool { return held.Ping(t.Context()) != nil })

	c.Close()
	if err := c.Tx(t.Context(), "t-c", addNote(t)); !errors.Is(err, client.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}
