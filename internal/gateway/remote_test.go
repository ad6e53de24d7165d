package gateway

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/gateway/asynclog"
	"github.com/hip-portal/hip-portal/internal/gateway/lock"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/transforms"
)

func TestAClaimRunsOnceAndOnlyWhileItIsFresh(t *testing.T) {
	offered := relay.UnlockOffers{{ID: 7, Door: 0xA001}, {ID: 8, Door: 0xB001}}
	handed := relay.UnlockOffers{{ID: 7, Door: 0xA001, Handed: true}}
	for name, c := range map[string]struct {
		delay   time.Duration        // from the claim to its answers
		answers []relay.UnlockOffers // of several portals
		unlocks int
		result  relay.UnlockStep
	}{
		"handed over":        {0, []relay.UnlockOffers{handed}, 1, relay.Unlocked},
		"handed over twice":  {0, []relay.UnlockOffers{handed, offered, handed}, 1, relay.Unlocked},
		"handed over late":   {3100 * time.Millisecond, []relay.UnlockOffers{handed}, 0, relay.NotTried},
		"only offered again": {0, []relay.UnlockOffers{offered}, 0, relay.NotTried},
		"refused first":      {0, []relay.UnlockOffers{nil, handed}, 0, relay.NotTried},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var unlocks int
				strike := lock.Strike{Unlock: func(lock.Grant) error { unlocks++; return nil }}
				door := lock.NewDoor(strike, time.Second, zap.NewNop())
				ctx, stop := context.WithCancel(t.Context())
				defer stop()
				go func() { _ = door.Run(ctx) }()
				u := newRemoteUnlocks(map[transforms.DoorID]*lock.Door{0xA001: door}, asynclog.New(zap.NewNop()))

				u.takeAnswer(nil, time.Now(), offered)
				claims, sent := u.notes(), time.Now()
				time.Sleep(c.delay)
				for _, answer := range c.answers {
					u.takeAnswer(claims, sent, answer)
				}
				synctest.Wait()
				for len(u.results) > 0 {
					u.takeResult(<-u.results)
				}
				results := u.notes()
				if want := []relay.UnlockNote{{ID: 7, Step: c.result}}; !slices.Equal(results, want) {
					t.Errorf("the results are %v, want %v", results, want)
				}

				u.takeAnswer(results, time.Now(), offered)
				u.takeAnswer(claims, time.Now(), handed)
				synctest.Wait()
				if unlocks != c.unlocks || len(u.notes()) > 0 {
					t.Errorf("%d unlocks, want %d, and there is still %v to say", unlocks, c.unlocks, u.notes())
				}
			})
		})
	}
}
