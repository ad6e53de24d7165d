package exchange

import "time"

const (
	// keepTime is how long a verdict is kept for retransmissions. Past that, or
	// past maxFinished, a gateway is told to begin anew.
	keepTime    = 10 * time.Second
	maxFinished = 65536
)

// finished holds the transcripts of the exchanges that have a verdict. A busy portal
// keeps it full, and every garbage collection visits all of it. So it holds no more of
// an exchange than a retransmission needs, and has no object of its own for each.
type finished struct {
	byKey  map[exchangeKey]transcript
	expiry []expiry // the oldest first
}

type expiry struct {
	key exchangeKey
	at  time.Time
}

func (f *finished) add(key exchangeKey, t transcript, now time.Time) {
	f.byKey[key] = t
	f.expiry = append(f.expiry, expiry{key, now.Add(keepTime)})
}

// expire drops the transcripts whose time is up, and the oldest past maxFinished.
func (f *finished) expire(now time.Time) {
	for len(f.expiry) > 0 {
		oldest := f.expiry[0]
		if now.Before(oldest.at) && len(f.expiry) <= maxFinished {
			return
		}
		delete(f.byKey, oldest.key)
		f.expiry = f.expiry[1:]
	}
}
