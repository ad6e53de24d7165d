package exchange

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/transforms"
)

// The most questions that are answered at once, for one gateway and for all.
const (
	maxGatewayQuestions = 128
	maxQuestions        = 4096
)

// A consultation answers a gateway's question, which belongs to no exchange. It must do no harm if
// it runs twice, since the portal keeps no answer for a question that comes again.
type consultation func(ctx context.Context, gateway string, question []byte) ([]byte, error)

// consultationFor returns nil for a topic that this portal does not know.
func (s *Server) consultationFor(topic hip.Suite) consultation {
	if topic == relay.StaysTopic {
		return s.takeStays
	}
	if topic == relay.AlarmsTopic {
		return s.alarms.take
	}
	if topic == relay.UnlocksTopic {
		return s.takeUnlocks
	}
	for _, half := range s.halves {
		if consultant, ok := half.Portal.(transforms.Consultant); ok && half.Suite == topic {
			return consultant.Consult
		}
	}
	return nil
}

// takeQuestion answers a report that has a question in it.
func (s *Server) takeQuestion(ctx context.Context, r request, p *hip.Packet) {
	topic, question, _ := p.Suites.Only()
	consult := s.consultationFor(topic)
	switch {
	case consult == nil:
		s.answer(&r, answer{status: hip.Report}) // as a portal does that knows no questions
		return
	case !s.mirror.Ready():
		s.answer(&r, answer{status: hip.Unavailable})
		return
	}
	if status := s.questions.begin(&r); status != hip.Continue {
		s.answer(&r, answer{status: status})
		return
	}
	question = slices.Clone(question) // which points into the receive buffer
	s.answering.start(func() {
		ctx, cancel := context.WithTimeout(ctx, solveTime)
		defer cancel()
		value, err := consult(ctx, r.gateway, question)
		s.questions.end(&r)
		s.answer(&r, s.answerOf(&r, topic, value, err))
	})
}

// answerOf turns what a consultation has returned into the answer for the gateway.
func (s *Server) answerOf(r *request, topic hip.Suite, value []byte, err error) answer {
	var packet []byte
	if err == nil {
		notify := hip.Packet{Type: hip.Notify, Sender: s.hit, Suites: hip.Suites{}.Append(topic, value)}
		packet, err = notify.AppendBinary(nil)
	}
	why, refused := errors.AsType[transforms.Refusal](err)
	switch {
	case err == nil:
		return answer{status: hip.Report, packet: packet}
	case refused:
		s.monitor.refused(r, why)
		return answer{status: hip.Rejected}
	case errors.Is(err, identitysolver.ErrBusy):
		s.monitor.refused(r, errSolverBusy)
		return answer{status: hip.Busy}
	}
	s.monitor.failed(r, err)
	return answer{status: hip.Unavailable}
}

// questions are those that are being answered.
type questions struct {
	mu    sync.Mutex
	open  map[string][]uint64 // their presentation numbers, by gateway
	total int
}

// begin returns "continue" if the caller must answer a question and then call end. Any other
// status is the answer.
func (q *questions) begin(r *request) hip.Status {
	q.mu.Lock()
	defer q.mu.Unlock()
	open := q.open[r.gateway]
	switch {
	case slices.Contains(open, r.relay.Presentation):
		return hip.Working
	case len(open) == maxGatewayQuestions || q.total == maxQuestions:
		return hip.Busy
	}
	q.open[r.gateway] = append(open, r.relay.Presentation)
	q.total++
	return hip.Continue
}

func (q *questions) end(r *request) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.open[r.gateway] = slices.DeleteFunc(q.open[r.gateway], func(n uint64) bool { return n == r.relay.Presentation })
	if len(q.open[r.gateway]) == 0 {
		delete(q.open, r.gateway)
	}
	q.total--
}
