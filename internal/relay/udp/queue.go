package udp

import (
	"runtime"
	"sync"
)

// queueSize is the most datagrams that wait to be sent.
const queueSize = 4096

type outgoing struct {
	Route
	payload []byte
}

// A queue carries datagrams from any goroutine to the one that sends them.
type queue struct {
	mu      sync.Mutex // guards waiting and closed
	filled  sync.Cond
	waiting []outgoing
	closed  bool
}

// add returns false if there is no room.
func (q *queue) add(out outgoing) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == queueSize {
		return false
	}
	q.waiting = append(q.waiting, out)
	q.filled.Signal()
	return true
}

// take waits for a datagram, and returns all that there are. It returns none once the
// queue is closed and empty. The queue takes over spare, which is the last result.
func (q *queue) take(spare []outgoing) []outgoing {
	clear(spare)
	q.mu.Lock()
	for len(q.waiting) == 0 && !q.closed {
		q.filled.Wait()
	}
	q.mu.Unlock()
	// Go runs a goroutine that has been woken before all others, so every batch would have
	// one datagram. This lets those that are ready add theirs. If none is, it returns at once.
	runtime.Gosched()
	q.mu.Lock()
	defer q.mu.Unlock()
	batch := q.waiting
	q.waiting = spare[:0]
	return batch
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.filled.Signal()
}
