package shard

import (
	"fmt"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal/seal"
	"github.com/hip-portal/hip-portal/storage"
)

// A subject is the bus's prefix, followed by one of these topics.
const (
	scanTopic    = "scan"
	stopTopic    = "stop"
	answersTopic = "answer" // and then the name of a portal
)

// maxSealedSize bounds what is worth decrypting. A request is the largest message.
const maxSealedSize = maxRequestSize + seal.Overhead

// answerTopic is where the portal that has begun a scan listens for the answers.
func answerTopic(id scanID) string { return fmt.Sprintf("%s.%x", answersTopic, id[:portalNameSize]) }

// A bus carries sealed messages among the processes of one database. Those of
// another database use other subjects, and so take no request out of a queue.
type bus struct {
	conn    *nats.Conn
	prefix  string
	key     seal.Key
	dropped prometheus.Counter
	log     *zap.Logger

	denials   *denials
	confirmed atomic.Bool // a check has tried every subscription
}

func newBus(cfg NATS, name string, store *storage.Store, log *zap.Logger) (*bus, error) {
	conn, err := cfg.connect(name, log)
	if err != nil {
		return nil, err
	}
	b := &bus{
		log:     log,
		denials: newDenials(),
		conn:    conn,
		prefix:  fmt.Sprintf("hip-portal.v1.%x.", store.DeriveKey("shard subjects")[:8]),
		key:     seal.NewKey(store.DeriveKey("shard messages")),
		dropped: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "portal_nats_bad_messages_total",
			Help: "Messages that were malformed, or not sealed with this database's key.",
		}),
	}
	logError := conn.ErrorHandler()
	conn.SetErrorHandler(func(c *nats.Conn, s *nats.Subscription, err error) {
		if p, denied := deniedBy(err, b.prefix); denied {
			b.denials.note(p)
		}
		logError(c, s, err)
	})
	return b, nil
}

// publish seals a message for its subject, so that it cannot be moved to another.
func (b *bus) publish(topic string, message []byte) error {
	subject := b.prefix + topic
	return b.conn.Publish(subject, b.key.Seal(subject, message))
}

// send is publish for a message that may get lost, as any may in NATS. Portals ask again.
func (b *bus) send(topic string, message []byte) { _ = b.publish(topic, message) }

// open returns the message that was published on a subject.
func (b *bus) open(subject string, sealed []byte) ([]byte, error) {
	if len(sealed) > maxSealedSize {
		return nil, errMalformed
	}
	return b.key.Open(subject, sealed)
}

// A listener is a subscription that can be made again.
type listener struct {
	bus          *bus
	topic, group string
	handle       nats.MsgHandler
	subscription *nats.Subscription // nil after leave
}

func (l *listener) join() (err error) {
	l.subscription, err = l.bus.conn.QueueSubscribe(l.bus.prefix+l.topic, l.group, l.handle)
	return err
}

func (l *listener) leave() {
	if l.subscription != nil {
		_ = l.subscription.Unsubscribe() // fails only if the connection has ended
		l.subscription = nil
	}
}

// receive hands over the authentic messages of a topic, one at a time. The queue
// group may be empty.
func receive[M any](b *bus, topic, group string, parse func([]byte) (M, error), handle func(M)) (*listener, error) {
	l := &listener{bus: b, topic: topic, group: group}
	l.handle = func(sealed *nats.Msg) {
		var message M
		plain, err := b.open(sealed.Subject, sealed.Data)
		if err == nil {
			message, err = parse(plain)
		}
		if err != nil {
			b.dropped.Inc()
			return
		}
		handle(message)
	}
	return l, l.join()
}

func (b *bus) register(metrics prometheus.Registerer) {
	metrics.MustRegister(b.dropped,
		flagGauge("portal_nats_connected", "1 while the connection to NATS is up.", b.conn.IsConnected),
		flagGauge("portal_nats_denied", "1 while NATS denies a subscription or a message that is needed.",
			func() bool { return b.denials.err() != nil }))
}

// flagGauge returns a gauge that is 1 or 0.
func flagGauge(name, help string, isSet func() bool) prometheus.GaugeFunc {
	return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
		if isSet() {
			return 1
		}
		return 0
	})
}
