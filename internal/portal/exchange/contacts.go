package exchange

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	contactInterval = time.Second
	// maxReaders is how many readers of one gateway are kept track of.
	maxReaders = 64
	maxFault   = 256
)

// contacts gathers who was heard when, so that the database gets one write a
// second however busy the gateways are.
type contacts struct {
	mu      sync.Mutex
	readers map[string]map[string]time.Time // by gateway
	unsaved map[[2]string]storage.Contact
}

func newContacts() *contacts {
	return &contacts{readers: map[string]map[string]time.Time{}, unsaved: map[[2]string]storage.Contact{}}
}

// note records a gateway, for the reader "", or else one of its readers. It
// returns false if there is no room for the reader.
func (c *contacts) note(r *request, reader, fault string, now time.Time) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if reader != "" {
		if c.readers[r.gateway] == nil {
			c.readers[r.gateway] = map[string]time.Time{}
		}
		known := c.readers[r.gateway]
		maps.DeleteFunc(known, func(name string, at time.Time) bool { return name == reader || now.Sub(at) > storage.ReaderMemory })
		if len(known) == maxReaders {
			return false
		}
		known[reader] = now
	}
	c.unsaved[[2]string{r.gateway, reader}] = storage.Contact{Gateway: r.gateway, Reader: reader, Fault: fault, Address: r.route.Remote.Addr(), HeardAt: now}
	return true
}

// takeReport answers a gateway's word on a reader, with whether tags would be served.
func (s *Server) takeReport(r *request, p *hip.Packet, now time.Time) {
	noted := s.contacts.note(r, r.reader, printable(p.FT[:min(len(p.FT), maxFault)]), now)
	if !noted {
		s.monitor.sampled.Warn("the gateway has too many readers: this one's tags are served, but its health is not shown",
			describe(r, zap.Int("limit", maxReaders))...)
	}
	status := hip.Report
	if !s.mirror.Ready() {
		status = hip.Unavailable
	}
	s.answer(r, answer{status: status})
}

// saveContacts runs until the context ends, and then saves once more. What a
// failure loses, the gateways will report again.
func (s *Server) saveContacts(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(contactInterval):
		}
		s.contacts.mu.Lock()
		batch := slices.Collect(maps.Values(s.contacts.unsaved))
		clear(s.contacts.unsaved)
		s.contacts.mu.Unlock()
		if len(batch) == 0 {
			continue
		}
		limited, cancel := context.WithTimeout(context.WithoutCancel(ctx), contactInterval)
		if err := s.store.SaveContacts(limited, batch); err != nil {
			s.monitor.log.Debug("cannot save when the gateways were heard", zap.Error(err))
		}
		cancel()
	}
}
