package udp

import (
	"net"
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
	var messages []message
	for batch := s.queue.take(nil); len(batch) > 0; batch = s.queue.take(batch) {
		// The first and the second packets of many exchanges are mixed, and would make short trains.
		slices.SortStableFunc(batch, func(a, b outgoing) int { return len(a.payload) - len(b.payload) })
		messages = s.pack(messages[:0], batch)
		s.write(messages)
	}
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
