package exchange

import (
	"context"
	"crypto/sha256"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/hip"
)

// respond answers an I2-T. It gives a goroutine to the one that an exchange awaits,
// and answers any other at once.
func (s *Server) respond(ctx context.Context, r *request, wire []byte, now time.Time) {
	arrival, x, earlier := s.pending.take(r, sha256.Sum256(wire), now)
	// After "unavailable", only the database knows whether the commit went through.
	unknownHere := arrival == orphaned || arrival == repeated && earlier.status == hip.Unavailable
	if unknownHere && r.relay.Status == hip.Inquiry {
		s.answerInquiry(ctx, *r)
		return
	}
	switch arrival {
	case orphaned:
		s.turnAway(r, hip.Restart, errNoExchange)
	case conflicting:
		s.monitor.refused(r, errConflict)
	case repeated:
		s.monitor.repeated(r, hip.I2T)
		s.answer(r, earlier)
	case fresh:
		// The goroutine outlives the caller's request and the receive buffer.
		r := *r
		wire := slices.Clone(wire)
		s.answering.start(func() {
			var i2t hip.Packet
			_ = i2t.Parse(wire)                    // cannot fail: the caller has parsed the same bytes
			a, _ := s.judge(ctx, &r, x, &i2t, now) // which has logged its error
			latest := s.pending.settle(x, a, time.Now())
			s.answer(&latest, a)
		})
	}
}
