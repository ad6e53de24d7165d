package storage

import (
	"testing"
	"time"
)

func TestRetentionHurriesOnlyWhenNewReadsGainOnIt(t *testing.T) {
	const took = 10 * time.Millisecond
	for added, want := range map[int64]time.Duration{0: 9 * took, 1000: 9 * took, 1001: took} {
		if got := prunePause(took, 2000, added); got != want {
			t.Errorf("with %d new reads, retention rests for %v, want %v", added, got, want)
		}
	}
}
