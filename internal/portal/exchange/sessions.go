package exchange

import (
	"container/list"
	"slices"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	// SessionLife is how long after its read a tag can be sent messages.
	SessionLife = 5 * time.Minute
	// Past these, the gateway's oldest session ends, or else the oldest of all.
	maxGatewaySessions = 1024
	maxSessions        = 65536
)

// A session is the secure channel to a tag that has been accepted.
type session struct {
	request request // the way to the tag
	tagID   int64
	expires time.Time
	// channelLock holds the channel while no message is under way. Receiving the
	// channel takes the lock, and sending it back releases it.
	channelLock chan transforms.Channel

	// The session's places in sessions.all and sessions.byGateway, guarded by sessions.mu.
	inAll, inGateway *list.Element
}

// sessions is the bounded table of sessions. It is safe for concurrent use.
type sessions struct {
	mu        sync.Mutex // guards all below
	byHIT     map[hip.HIT]*session
	all       list.List             // the oldest first
	byGateway map[string]*list.List // likewise
	awaited   map[answerKey]chan []byte
}

// An answerKey is what the answer to a message is known by: an SPI, or else a
// gateway and a HIT.
type answerKey struct {
	spi     uint32
	gateway string
	hit     hip.HIT
}

func newSessions() *sessions {
	return &sessions{
		byHIT:     map[hip.HIT]*session{},
		byGateway: map[string]*list.List{},
		awaited:   map[answerKey]chan []byte{},
	}
}

// open begins a session, which replaces any other of the same HIT.
func (ss *sessions) open(r request, tagID int64, channel transforms.Channel, now time.Time) {
	s := &session{request: r, tagID: tagID, expires: now.Add(SessionLife)}
	s.channelLock = make(chan transforms.Channel, 1)
	s.channelLock <- channel
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.remove(ss.byHIT[r.hit])
	if own := ss.byGateway[r.gateway]; own != nil && own.Len() == maxGatewaySessions {
		ss.remove(front[session](own))
	}
	if ss.byGateway[r.gateway] == nil {
		ss.byGateway[r.gateway] = list.New()
	}
	ss.byHIT[r.hit] = s
	s.inAll = ss.all.PushBack(s)
	s.inGateway = ss.byGateway[r.gateway].PushBack(s)
	ss.expire(now)
}

// find returns the session of a HIT, or nil.
func (ss *sessions) find(hit hip.HIT, now time.Time) *session {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.expire(now)
	return ss.byHIT[hit]
}

func (ss *sessions) close(s *session) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.remove(s)
}

// expire ends the sessions whose time is up, and the oldest past maxSessions. The caller holds mu.
func (ss *sessions) expire(now time.Time) {
	for ss.all.Len() > 0 {
		oldest := front[session](&ss.all)
		if now.Before(oldest.expires) && ss.all.Len() <= maxSessions {
			return
		}
		ss.remove(oldest)
	}
}

// remove ends a session, unless it is nil or has ended already. The caller holds mu.
func (ss *sessions) remove(s *session) {
	if s == nil || ss.byHIT[s.request.hit] != s {
		return
	}
	own := ss.byGateway[s.request.gateway]
	delete(ss.byHIT, s.request.hit)
	ss.all.Remove(s.inAll)
	own.Remove(s.inGateway)
	if own.Len() == 0 {
		delete(ss.byGateway, s.request.gateway)
	}
}

// await returns where the frames under a key arrive, until release is called.
func (ss *sessions) await(key answerKey) (frames <-chan []byte, release func()) {
	const backlog = 16
	ch := make(chan []byte, backlog)
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.awaited[key] = ch
	return ch, func() {
		ss.mu.Lock()
		defer ss.mu.Unlock()
		if ss.awaited[key] == ch {
			delete(ss.awaited, key)
		}
	}
}

// deliver copies a frame to whoever awaits it, and reports whether anyone does.
func (ss *sessions) deliver(key answerKey, frame []byte) bool {
	ss.mu.Lock()
	ch := ss.awaited[key]
	ss.mu.Unlock()
	if ch == nil {
		return false
	}
	select {
	case ch <- slices.Clone(frame):
	default: // as if the network had lost it
	}
	return true
}
