package emulator

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

// maxOrder is the longest line of commands, in bytes.
const maxOrder = 1024

// Rehearse implements reader.DoorStage.
func (s *stage) Rehearse(ctx context.Context, r reader.Rehearsal) error {
	if s.manual && r.Once {
		return reader.UsageError{Err: errors.New("with manual no tag comes by itself, so --once would never end")}
	}
	s.view.printTo(r.Sights)
	s.warnIfNew(r.Warn)
	turnsEnded := make(chan error, 1)
	stopped := ctx.Done()
	if !s.manual {
		stopped = nil // the turns end with the context
		go func() { turnsEnded <- r.ShowInTurn(ctx) }()
	}
	defer func() {
		for _, d := range s.doors {
			d.letGo()
		}
	}()
	lines := make(chan string)
	go readLines(ctx, r, lines)
	for {
		select {
		case <-stopped:
			return ctx.Err()
		case err := <-turnsEnded:
			return err
		case line := <-lines:
			if err := s.obey(ctx, line, r); err != nil {
				r.Warn(fmt.Errorf("%q: %w", line, err))
			}
		}
	}
}

func (s *stage) warnIfNew(warn func(error)) {
	var addresses []string
	for _, device := range s.line.allDevices() {
		if _, paired := device.Key(); !paired {
			address, _ := device.Settings()
			addresses = append(addresses, fmt.Sprint(address))
		}
	}
	if len(addresses) > 0 {
		list := strings.Join(addresses, ", ")
		warn(fmt.Errorf("the devices at %s are new: pair each with 'reader-gateway pair'", list))
	}
}

// readLines passes on the commands that are not blank. Their end does not end the rehearsal.
func readLines(ctx context.Context, r reader.Rehearsal, lines chan<- string) {
	scanner := bufio.NewScanner(r.Commands)
	scanner.Buffer(nil, maxOrder)
	for scanner.Scan() {
		line := strings.TrimSpace(scanner.Text())
		if line == "" {
			continue
		}
		select {
		case lines <- line:
		case <-ctx.Done():
			return
		}
	}
	if errors.Is(scanner.Err(), bufio.ErrTooLong) {
		r.Warn(fmt.Errorf("a command is longer than %d bytes, so no more are read", maxOrder))
	}
}

func (s *stage) obey(ctx context.Context, line string, r reader.Rehearsal) error {
	devices := s.line.allDevices()
	o, err := parseOrder(line, len(devices))
	if err != nil {
		return err
	}
	d := s.doors[(o.address-1)/2]
	if o.verb == badgeVerb {
		return s.holdBadge(ctx, d, o.badge, r)
	}
	actions[o.verb](d, devices[o.address-1])
	return nil
}

// holdBadge holds a badge to a door's reader, and does not wait for it to leave. It first takes away
// any other badge from that reader, and this one from any other.
func (s *stage) holdBadge(ctx context.Context, d *door, name string, r reader.Rehearsal) error {
	if !s.manual {
		return errors.New("the badges come in turn: add the option manual to choose them")
	}
	badge, err := r.Tags.Find(name)
	if err != nil {
		return err
	}
	for _, other := range s.doors {
		if other == d || other.badge == badge {
			other.letGo()
		}
	}
	ctx, d.takeAway = context.WithCancel(ctx)
	d.badge = badge
	d.holding.Go(func() {
		err := r.Tags.Use(badge, func(tag reader.Tag) error { return s.hold(ctx, d, tag, r.Stay) })
		if err != nil && ctx.Err() == nil {
			r.Warn(fmt.Errorf("badge %s: %w", name, err))
		}
	})
	return nil
}

// letGo returns when no badge that a command has held to the door's reader is there any more.
func (d *door) letGo() {
	if d.takeAway != nil {
		d.takeAway()
		d.holding.Wait()
	}
}
