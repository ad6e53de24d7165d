package mirror

import (
	"context"
	"errors"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/storage"
)

func TestASnapshotNeverChanges(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		key, hash := f.addGateway("dock"), f.createToken()
		f.start()
		old := f.Latest()
		revisions := old.Counters

		need.NoError(t, f.operator.RevokeGateway(ctx, "dock"))
		need.NoError(t, f.operator.RevokeToken(ctx, "script"))
		f.enroll(doorKey(0xA1, "front"))
		f.wantKey(f.awaitAccess(), key, "dock", false)

		f.wantKey(old, key, "dock", true)
		_, hasToken := old.Token(hash)
		_, hasDoor := old.Door(0xA1)
		if !hasToken || hasDoor || old.Counters != revisions {
			t.Errorf("the old snapshot has changed: token %t, door %t, %+v", hasToken, hasDoor, old.Counters)
		}
	})
}

func TestAccessIsLoadedOnlyWhenItHasChanged(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		f.addGateway("dock")
		f.start()
		before := f.Latest()
		f.enroll(tag("hmac", "aa"))
		f.awaitPolls()
		if f.Latest().Access != before.Access {
			t.Error("a poll has loaded the gateways, tokens and doors again")
		}
	})
}

func TestAfterWaitsForANewerSnapshot(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		f.open()
		first := f.Latest()
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := f.After(ended, first); !errors.Is(err, context.Canceled) {
			t.Errorf("with no newer snapshot, After gives %v", err)
		}
		if err := f.AwaitReady(ended); !errors.Is(err, context.Canceled) {
			t.Errorf("with no tags loaded, AwaitReady gives %v", err)
		}

		const waiters = 3
		ctx := f.patiently()
		woken := make(chan *Snapshot, waiters)
		for range waiters {
			go func() {
				next, _ := f.After(ctx, first)
				woken <- next
			}()
		}
		f.run()
		for range waiters {
			if next := <-woken; next == nil || next == first {
				t.Errorf("a waiter is woken with %+v", next)
			}
		}

		// A caller that has fallen behind skips to the latest.
		f.addGateway("dock")
		want := f.awaitAccess().Counters.Access
		if got := need.Must(f.After(ctx, first)).Counters.Access; got != want {
			t.Errorf("a late caller gets revision %d, want %d", got, want)
		}
	})
}

func TestNewReportsADatabaseThatFails(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		f.hide("tokens")
		if _, err := New(t.Context(), f.operator, nil, f.logger); err == nil {
			t.Error("New does not fail")
		}
		if _, err := NewPart(t.Context(), f.operator, storage.TagSelection{}, nil, f.logger); err == nil {
			t.Error("NewPart does not fail")
		}
	})
}

func TestAnOutageKeepsWhatIsKnownAndEndsByItself(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		key, hash := f.addGateway("dock"), f.createToken()
		f.enroll(tag("hmac", "aa"))
		f.start()
		before := f.Latest()

		restore := f.hide("counters")
		f.awaitState(errSilent)
		f.awaitPolls()
		during := f.Latest()
		if during.Err == nil || during.Counters != before.Counters {
			t.Errorf("in the outage the snapshot is %+v", during)
		}
		f.wantKey(during, key, "dock", true)
		if _, found := f.FindToken(t.Context(), hash); !found {
			t.Error("a token does not work in the outage")
		}

		restore()
		f.awaitState(nil)
		f.enroll(tag("hmac", "bb"))
		f.awaitTags()
		f.wantAdded(2, "hmac aa", "hmac bb")
		f.wantLogged("the database does not answer", 1)
		f.wantLogged("the database answers again", 1)
	})
}

func TestARevocationThatCannotBeLoadedIsNotLost(t *testing.T) {
	for _, table := range []string{"gateways", "tokens", "doors", "authorities"} {
		t.Run(table, func(t *testing.T) {
			onEachEngine(t, func(t *testing.T, f *fixture) {
				key := f.addGateway("dock")
				f.open()
				need.NoError(t, f.operator.RevokeGateway(t.Context(), "dock"))
				restore := f.hide(table)
				f.run()
				f.awaitState(errSilent)

				restore()
				f.awaitState(nil)
				f.wantKey(f.Latest(), key, "dock", false)
			})
		})
	}
}

func TestAfterAFailedCommitOnlyAProbeRestoresReadiness(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		f.start()
		restore := f.refuseCommits()
		f.awaitPolls()
		f.wantState(nil) // since polls cannot tell

		f.CommitFailed()
		need.Eventually(t, "two probes have failed", func() bool { return f.logged("still takes no commit") >= 2 })
		f.wantState(errUnwritable)

		restore()
		f.awaitState(nil)
		if f.cfg.URL != "" {
			return
		}
		// In SQLite a probe advances the counter of reads, so that tells how many have worked.
		f.awaitPolls()
		if probes := f.Latest().Reads; probes != 1 {
			t.Errorf("%d probes have been committed, where one is enough", probes)
		}
	})
}

func TestCommitFailedNeverWaits(t *testing.T) {
	onEachEngine(t, func(_ *testing.T, f *fixture) {
		f.open() // and nothing takes the reports, since the mirror does not run
		for range 3 {
			f.CommitFailed()
		}
	})
}

func TestADatabaseThatHasLostTagsIsNeverServedAgain(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		f.enroll(tag("hmac", "aa"), tag("hmac", "lost"))
		f.start()
		f.exec(`DELETE FROM tags WHERE id = 2`)
		f.exec(`UPDATE counters SET value = 1 WHERE name = 'tags'`)
		f.awaitState(errRewound)

		// The first of these gets the lost tag's number, and the counter passes its old value.
		f.enroll(tag("hmac", "bb"), tag("hmac", "cc"))
		ctx, cancel := context.WithTimeout(t.Context(), 5*pollInterval)
		defer cancel()
		if err := f.AwaitReady(ctx); err == nil {
			t.Error("the mirror is ready again")
		}
		f.wantState(errRewound)
		f.wantAdded(2, "hmac aa", "hmac lost")
		f.wantLogged("tags get the verdict 'unavailable'", 1)
	})
}

func TestALastingFailureToSettleReadsIsReported(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		if f.cfg.URL == "" {
			t.Skip("in SQLite every read is settled when it commits")
		}
		f.start()
		f.exec(`DROP FUNCTION settle_reads`)
		need.Eventually(t, "it is logged", func() bool { return f.logged("streams and deliveries wait") == 1 })
		f.wantState(nil)
	})
}
