package emulator

import (
	"sync"
	"time"
)

// A timed is an output or a light. It has a permanent value, which a temporary one covers for a while.
type timed[T comparable] struct {
	mu      *sync.Mutex // the device's, which is held for every method and for changed
	changed func(T)

	value, permanent T
	timer            *time.Timer // nil unless the value is temporary
}

func (t *timed[T]) show(value T) {
	if value != t.value {
		t.value = value
		t.changed(value)
	}
}

// setPermanent lets a temporary value run out first.
func (t *timed[T]) setPermanent(value T) {
	t.permanent = value
	if t.timer == nil {
		t.show(value)
	}
}

// reset sets the permanent value, and ends a temporary one.
func (t *timed[T]) reset(value T) {
	t.stopTimer()
	t.setPermanent(value)
}

// setTemporary replaces any other temporary value.
func (t *timed[T]) setTemporary(value T, length time.Duration) {
	t.stopTimer()
	var timer *time.Timer
	timer = time.AfterFunc(length, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.timer == timer {
			t.reset(t.permanent)
		}
	})
	t.timer = timer
	t.show(value)
}

func (t *timed[T]) stopTimer() {
	if t.timer != nil {
		t.timer.Stop()
		t.timer = nil
	}
}
