// Package asynclog writes a log from a goroutine of its own. A log that nobody reads blocks
// its writer, and that must not keep a door from being locked, opened or watched.
package asynclog

import (
	"sync"

	"go.uber.org/zap"
)

// backlog is how many messages may wait to be written. Further ones are dropped.
const backlog = 256

// A Log takes messages without ever waiting.
type Log struct {
	log    *zap.Logger
	writes chan func()
}

// New returns a log whose messages wait for Start.
func New(log *zap.Logger) *Log {
	return &Log{log: log, writes: make(chan func(), backlog)}
}

// Info is that of zap.Logger.
func (l *Log) Info(message string, fields ...zap.Field) {
	l.add(func() { l.log.Info(message, fields...) })
}

// Warn is that of zap.Logger.
func (l *Log) Warn(message string, fields ...zap.Field) {
	l.add(func() { l.log.Warn(message, fields...) })
}

// Error is that of zap.Logger.
func (l *Log) Error(message string, fields ...zap.Field) {
	l.add(func() { l.log.Error(message, fields...) })
}

func (l *Log) add(write func()) {
	select {
	case l.writes <- write:
	default:
	}
}

// Start begins to write. The function that it returns waits for the messages so far.
func (l *Log) Start() (stop func()) {
	var writer sync.WaitGroup
	writer.Go(func() {
		for write := <-l.writes; write != nil; write = <-l.writes {
			write()
		}
	})
	return func() {
		l.writes <- nil // and no close, since a message may still be added
		writer.Wait()
	}
}
