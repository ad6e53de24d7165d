package udp

import (
	"net"
	"runtime"
	"slices"
)

// Send queues a datagram, and takes over the payload. It never blocks: like the
// network, it drops what it has no room for.
func (r Route) Send(payload []byte) {
	queued := r.socket.queue.add(outgoing{r, payload})
	if !queued {
		r.socket.dropped.Add(1)
	}
}

// Dropped counts the datagrams that could not be sent.
func (s *Socket) Dropped() uint64 { return s.dropped.Load() }

// sendQueued sends one batch after another, until the socket is closed.
func (s *Socket) sendQueued() {
	defer close(s.flushed)
	for s.queue.wait() {
		// Go runs a goroutine that has been woken before all others, so every batch would have
		// one datagram. This lets those that are ready add theirs. If none is, it returns at once.
		runtime.Gosched()
		s.sending.Lock()
		s.takeBatch()
		s.write(s.messages)
		s.sending.Unlock()
	}
}

// sendWithoutWaiting sends as much of the queue as the kernel takes at once. The rest is left
// to sendQueued, which waits for room and deals with errors.
func (s *Socket) sendWithoutWaiting() {
	free := s.sending.TryLock()
	if !free {
		return
	}
	defer s.sending.Unlock()
	s.takeBatch()
	messages, unsent := s.messages, s.batch
	for len(messages) > 0 {
		sent, err := s.family.WriteBatch(messages, dontWait)
		if err != nil {
			break
		}
		for _, m := range messages[:sent] {
			unsent = unsent[len(m.Buffers):]
		}
		messages = messages[sent:]
	}
	for _, out := range unsent {
		out.Send(out.payload)
	}
}

// takeBatch empties the queue into s.batch, and packs that into s.messages. The caller holds sending.
func (s *Socket) takeBatch() {
	s.batch = s.queue.take(s.batch)
	// Sorting groups datagrams of equal size, which makes longer trains. It also reorders them:
	// a short datagram leaves before a longer one that was queued earlier.
	slices.SortStableFunc(s.batch, func(a, b outgoing) int { return len(a.payload) - len(b.payload) })
	s.messages = s.pack(s.messages[:0], s.batch)
}

// pack appends a message for each train of a batch, and for each datagram that is in none.
func (s *Socket) pack(messages []message, batch []outgoing) []message {
	for len(batch) > 0 {
		n := 1
		if s.sendsTrains {
			n = trainLength(batch)
		}
		// Reslicing finds the message of an earlier batch, whose list of buffers is used again.
		messages = slices.Grow(messages, 1)[:len(messages)+1]
		s.fill(&messages[len(messages)-1], batch[:n])
		batch = batch[n:]
	}
	return messages
}

// fill makes m the message for one datagram, or for a train.
func (s *Socket) fill(m *message, train []outgoing) {
	*m = message{Buffers: m.Buffers[:0]}
	for _, out := range train {
		m.Buffers = append(m.Buffers, out.payload)
	}
	first := train[0]
	if !s.dialled {
		m.Addr = net.UDPAddrFromAddrPort(first.Remote)
	}
	if first.local.IsValid() {
		m.OOB = s.family.sendFrom(first.local)
	}
	if len(train) > 1 {
		m.OOB = appendTrainControl(m.OOB, len(first.payload))
	}
}

// write sends messages. It goes on after one that fails, since one unreachable peer
// must not cost the others their answers.
func (s *Socket) write(messages []message) {
	for len(messages) > 0 {
		sent, err := s.family.WriteBatch(messages, 0)
		if err != nil {
			s.writeFailed(messages[0], err)
			sent = 1
		}
		messages = messages[sent:]
	}
}

func (s *Socket) writeFailed(m message, err error) {
	if len(m.Buffers) > 1 && refusesTrains(err) {
		s.write(uncouple(m))
		return
	}
	s.dropped.Add(uint64(len(m.Buffers)))
	if s.dialled {
		s.sendError.CompareAndSwap(nil, &err)
		s.interruptReceive()
	}
}
