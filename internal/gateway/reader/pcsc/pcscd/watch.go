package pcscd

import (
	"context"
	"os"
)

// signalSize is the size of the message with which pcscd tells a waiting client of an
// event. It begins with a zero word, and ends the wait.
const signalSize = 8

// Watch misses no change, because it asks pcscd for a signal before each table of
// readers is made.
func (s *socket) Watch(ctx context.Context, changed func([]Reader) bool) error {
	signals, err := s.dial(ctx)
	if err != nil {
		return err
	}
	defer signals.Close()
	epoch := s.epoch()

	subscribe := signals.subscribeWithTable
	if signals.minor >= splitMinor {
		// A signal can land between any two entries of a table, where it looks like
		// an unused slot. So the tables come over a connection that never waits.
		tables, err := s.dial(ctx)
		if err != nil {
			return err
		}
		defer tables.Close()
		subscribe = func(ctx context.Context) ([]Reader, bool, error) {
			return signals.subscribeThenFetch(ctx, tables)
		}
	}

	for {
		readers, signalled, err := subscribe(ctx)
		if err != nil {
			return err
		}
		for i := range readers {
			readers[i].Epoch = epoch
		}
		more := changed(readers)
		if !more {
			return nil
		}
		if signalled {
			continue
		}
		err = signals.during(ctx, func() error { return signals.fill(make([]byte, signalSize)) })
		if err != nil {
			return err
		}
	}
}

// epoch is the time when the socket was made, or zero if it has no file.
func (s *socket) epoch() int64 {
	info, err := os.Stat(s.path)
	if err != nil {
		return 0
	}
	return info.ModTime().UnixNano()
}

// subscribeWithTable asks for a signal in protocols 4.4 and 4.5. Their daemons
// answer with the table, and hold back all signals until it is sent.
func (c conn) subscribeWithTable(ctx context.Context) (readers []Reader, signalled bool, err error) {
	table := make([]byte, fixedSlots*entrySize)
	err = c.limited(ctx, func() error {
		if _, err := c.Write(header(cmdWait, 0)); err != nil {
			return err
		}
		return c.fill(table)
	})
	return parseTable(table), false, err
}

// subscribeThenFetch asks for a signal in protocol 4.6, and gets the table over
// another connection. It reports whether the signal has already come.
func (c conn) subscribeThenFetch(ctx context.Context, tables conn) (readers []Reader, signalled bool, err error) {
	err = c.limited(ctx, func() error {
		if err := c.sendMarked(cmdWait); err != nil {
			return err
		}
		answer := make([]byte, versionSize)
		if err := c.fill(answer); err != nil {
			return err
		}
		signalled = !isMark(answer)
		if signalled {
			return c.fill(answer[:signalSize]) // the rest of the two messages
		}
		return nil
	})
	if err != nil {
		return nil, false, err
	}
	err = tables.limited(ctx, func() (err error) {
		if err := tables.sendMarked(cmdTable); err != nil {
			return err
		}
		readers, err = readTable(tables)
		return err
	})
	return readers, signalled, err
}
