package shard

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
)

// A permission is something that NATS can deny, in the words of its configuration.
type permission string

// moreSubscriptions stands for a denial that names none of our subjects.
const moreSubscriptions permission = "subscribe to all that it needs, perhaps for a limit"

func subscribeTo(topic string) permission { return permission("subscribe to " + firstWord(topic)) }
func publishTo(topic string) permission   { return permission("publish to " + firstWord(topic)) }

func firstWord(topic string) string {
	word, _, _ := strings.Cut(topic, ".")
	return word
}

// deniedBy returns the permission that an error of NATS denies, if it is a denial.
func deniedBy(err error, prefix string) (permission, bool) {
	if !errors.Is(err, nats.ErrPermissionViolation) && !errors.Is(err, nats.ErrMaxSubscriptionsExceeded) {
		return "", false
	}
	for _, topic := range []string{scanTopic, stopTopic, answersTopic} {
		switch {
		case strings.Contains(err.Error(), `Subscription to "`+prefix+topic):
			return subscribeTo(topic), true
		case strings.Contains(err.Error(), `Publish to "`+prefix+topic):
			return publishTo(topic), true
		}
	}
	return moreSubscriptions, true
}

// denials holds what NATS denies a connection. NATS never says that it allows
// something again, so a denial stands until a whole check has passed without it.
type denials struct {
	mu       sync.Mutex // guards both maps
	standing map[permission]bool
	recent   map[permission]bool // since the latest check began
}

func newDenials() *denials {
	return &denials{standing: map[permission]bool{}, recent: map[permission]bool{}}
}

func (d *denials) note(p permission) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.standing[p] = true
	d.recent[p] = true
}

// beginCheck starts to watch which denials NATS repeats, and returns those that stand.
func (d *denials) beginCheck() map[permission]bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	clear(d.recent)
	return maps.Clone(d.standing)
}

// endCheck drops the denials that NATS has not repeated, and reports whether that
// has ended the last of them.
func (d *denials) endCheck() (ended bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	ended = len(d.standing) > 0 && len(d.recent) == 0
	d.standing = maps.Clone(d.recent)
	return ended
}

// err describes the denials that stand, or is nil if there are none.
func (d *denials) err() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.standing) == 0 {
		return nil
	}
	var names []string
	for p := range d.standing {
		names = append(names, string(p))
	}
	slices.Sort(names)
	return fmt.Errorf("NATS does not let this user %s: change its permissions for the subjects under hip-portal.v1",
		strings.Join(names, " or "))
}
