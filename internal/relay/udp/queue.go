package udp

import "sync"

const (
	// queueSize is the most datagrams that wait to be sent.
	queueSize = 4096
	// quietLimit is how many waiting datagrams wake the sender even when the queue is quiet.
	// One read of trains can bring thousands, whose answers would nearly fill the queue.
	quietLimit = 512
)

type outgoing struct {
	Route
	payload []byte
}

// A queue carries datagrams from any goroutine to the one that sends them.
type queue struct {
	mu      sync.Mutex // guards the fields below
	filled  sync.Cond
	waiting []outgoing
	quiet   bool // whether add wakes no one below quietLimit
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
	if !q.quiet || len(q.waiting) >= quietLimit {
		q.filled.Signal()
	}
	return true
}

// setQuiet stops new datagrams from ending a wait, up to quietLimit, or lets them do so again.
func (q *queue) setQuiet(quiet bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.quiet = quiet
	if !quiet && len(q.waiting) > 0 {
		q.filled.Signal()
	}
}

// wait waits for a datagram. It returns false once the queue is closed and empty.
func (q *queue) wait() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) == 0 && !q.closed {
		q.filled.Wait()
	}
	return len(q.waiting) > 0
}

// take returns all the datagrams that there are. The queue takes over spare, which is
// the slice that the previous call returned.
func (q *queue) take(spare []outgoing) []outgoing {
	clear(spare)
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
