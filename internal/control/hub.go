package control

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"
)

const (
	// maxBacklog is how many distinct notes wait for a reader before they give way to "read everything".
	maxBacklog = 256
	// maxNoteID keeps a note far below PostgreSQL's limit on a payload.
	maxNoteID = 1000
)

// Note says that something changed. An empty ID means that anything in the topic may have.
type Note struct {
	Topic string
	ID    string
}

func (n Note) encode() string {
	if len(n.ID) > maxNoteID {
		n.ID = ""
	}
	return n.Topic + " " + n.ID
}

func decodeNote(payload string) Note {
	topic, id, _ := strings.Cut(payload, " ")
	return Note{Topic: topic, ID: id}
}

// Hub fans the notes of all processes out to this one's subscribers, over a single connection.
type Hub struct {
	config *pgx.ConnConfig
	wg     sync.WaitGroup
	done   chan struct{}

	mu          sync.Mutex
	subscribers map[*subscriber]struct{}
	stop        context.CancelFunc // set once the listener has started
	listening   bool
	closed      bool
}

func newHub(config *pgx.ConnConfig) *Hub {
	return &Hub{config: config, done: make(chan struct{}), subscribers: map[*subscriber]struct{}{}}
}

// Subscribe delivers the notes of the topics until ctx ends, and then closes the channel.
//
// Nothing is missed: each topic starts with a note without ID, and gets another after a lost
// connection or when the reader has fallen far behind. Equal notes that are waiting merge.
func (h *Hub) Subscribe(ctx context.Context, topics ...string) <-chan Note {
	out := make(chan Note)
	s := &subscriber{topics: topics, wake: make(chan struct{}, 1)}

	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		close(out)
		return out
	}
	if h.stop == nil {
		listenCtx, stop := context.WithCancel(context.WithoutCancel(ctx))
		h.stop = stop
		h.wg.Go(func() { h.listen(listenCtx) })
	}
	h.subscribers[s] = struct{}{}
	if h.listening {
		s.resync()
	}
	h.wg.Go(func() { h.deliver(ctx, s, out) })
	return out
}

func (h *Hub) deliver(ctx context.Context, s *subscriber, out chan<- Note) {
	defer func() {
		h.mu.Lock()
		delete(h.subscribers, s)
		h.mu.Unlock()
		close(out)
	}()
	for {
		h.mu.Lock()
		note, ok := s.pop()
		h.mu.Unlock()
		send, wake := out, s.wake
		if ok {
			wake = nil
		} else {
			send = nil
		}
		select {
		case send <- note:
		case <-wake:
		case <-ctx.Done():
			return
		case <-h.done:
			return
		}
	}
}

func (h *Hub) publish(note Note) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for s := range h.subscribers {
		s.push(note)
	}
}

func (h *Hub) setListening(listening bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.listening = listening
	if listening {
		for s := range h.subscribers {
			s.resync()
		}
	}
}

func (h *Hub) close() {
	h.mu.Lock()
	if !h.closed {
		h.closed = true
		close(h.done)
		if h.stop != nil {
			h.stop()
		}
	}
	h.mu.Unlock()
	h.wg.Wait()
}

// subscriber is guarded by the hub's mutex.
type subscriber struct {
	topics  []string
	backlog []Note
	wake    chan struct{}
}

func (s *subscriber) push(note Note) {
	switch {
	case !slices.Contains(s.topics, note.Topic), slices.Contains(s.backlog, note):
	case len(s.backlog) >= maxBacklog:
		s.resync()
	default:
		s.backlog = append(s.backlog, note)
		s.signal()
	}
}

func (s *subscriber) resync() {
	s.backlog = nil
	for _, topic := range s.topics {
		s.backlog = append(s.backlog, Note{Topic: topic})
	}
	s.signal()
}

func (s *subscriber) pop() (Note, bool) {
	if len(s.backlog) == 0 {
		return Note{}, false
	}
	note := s.backlog[0]
	s.backlog = s.backlog[1:]
	return note, true
}

func (s *subscriber) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}
