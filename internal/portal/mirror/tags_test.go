package mirror

import (
	"crypto/hmac"
	"crypto/sha1"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func TestAnEmptyDatabaseBecomesReady(t *testing.T) {
	onEachEngine(t, func(_ *testing.T, f *fixture) {
		f.start()
		f.awaitPolls()
		f.wantAdded(0)
		f.wantLogged("ready", 1)
	})
}

func TestTheFirstLoadHoldsUpReadinessAndNoRevocation(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		key := f.addGateway("dock")
		f.enroll(tag("hmac", "aa"), tag("keys-tree", "bb"))
		reached, proceed := make(chan struct{}), make(chan struct{})
		f.beforeAdd = func(r transforms.Record) error {
			if string(r.Secret) == "bb" {
				close(reached)
				<-proceed
			}
			return nil
		}
		finishLoading := sync.OnceFunc(func() { close(proceed) })
		defer finishLoading()

		f.open()
		f.wantState(errLoading)
		f.wantKey(f.Latest(), key, "dock", true)
		f.wantAdded(0)

		f.run()
		<-reached
		need.NoError(t, f.operator.RevokeGateway(t.Context(), "dock"))
		f.wantKey(f.awaitAccess(), key, "dock", false)
		f.wantState(errLoading)
		if revision := f.TagRevision(); revision != 0 {
			t.Errorf("half a load counts as revision %d", revision)
		}

		finishLoading()
		need.NoError(t, f.AwaitReady(f.patiently()))
		f.wantAdded(2, "hmac aa", "keys-tree bb")
	})
}

func TestNewTagsAndDoorKeysArriveOnce(t *testing.T) {
	onEachEngine(t, func(_ *testing.T, f *fixture) {
		front, back := doorKey(0xA1, "front"), doorKey(0xA2, "back")
		f.enroll(tag("hmac", "aa"))
		f.start()

		f.enroll(front)
		f.awaitTags()
		f.wantAdded(2, "hmac aa", "openbouncer", "openbouncer front at 000000A1")

		f.enroll(tag("hmac", "bb"), back)
		f.awaitTags()
		f.awaitPolls()
		f.wantAdded(3,
			"hmac aa", "openbouncer", "openbouncer front at 000000A1", "hmac bb", "openbouncer back at 000000A2")
		f.wantOwner("hmac bb", tag("hmac", "bb"))
		f.wantOwner("openbouncer back at 000000A2", front)
		f.wantState(nil)
	})
}

func TestOnlyLongRevokedTagsAreLeftOut(t *testing.T) {
	onEachEngine(t, func(_ *testing.T, f *fixture) {
		lately, long, badge := tag("hmac", "lately"), tag("hmac", "long"), doorKey(0xA1, "front")
		f.enroll(tag("hmac", "active"), lately, long, badge)
		revoke := func(row storage.NewTag, ago time.Duration) {
			f.exec(`UPDATE tags SET revoked_at = %d WHERE id = %d`, time.Now().Add(-ago).UnixMilli(), f.idOf(row))
		}
		revoke(lately, RevokedMemory-time.Hour)
		revoke(long, RevokedMemory+time.Hour)
		revoke(badge, RevokedMemory+time.Hour)
		f.start()
		f.wantAdded(2, "hmac active", "hmac lately")
	})
}

func TestAnUnusableTagIsLoggedOnceAndSkipped(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		damaged, foreign, refused := tag("hmac", "spoilt"), tag("of-a-later-release", "ff"), tag("hmac", "unfit!")
		f.enroll(tag("hmac", "aa"), damaged, foreign, tag("hmac", "bb"), refused)
		// A sealed secret does not open for another tag.
		f.exec(`UPDATE tags SET secret = (SELECT secret FROM tags WHERE id = 1) WHERE id = %d`, f.idOf(damaged))
		f.beforeAdd = func(r transforms.Record) error {
			if slices.Equal(r.Secret, refused.Secret) {
				return transforms.ErrBadRecord
			}
			return nil
		}
		f.start()
		f.enroll(tag("hmac", "cc"))
		f.awaitTags()
		f.wantAdded(3, "hmac aa", "hmac bb", "hmac cc")
		f.wantLogged("a stored tag is unusable", 3)
		for _, row := range []storage.NewTag{damaged, foreign, refused} {
			if f.logs.FilterField(zap.Int64("tag", f.idOf(row))).Len() != 1 {
				t.Errorf("the log does not name the tag %q", row.Secret)
			}
		}
	})
}

func TestALoadThatFailsGoesOnWhereItStopped(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		f.enroll(tag("hmac", "aa"), doorKey(0xA1, "front"))
		f.open()
		restore := f.hide("grants")
		f.run()
		need.Eventually(t, "the load has failed twice", func() bool { return f.logged("cannot load new tags") >= 2 })
		f.wantState(errLoading)

		restore()
		f.awaitState(nil)
		f.wantAdded(2, "hmac aa", "openbouncer", "openbouncer front at 000000A1")
	})
}

func TestAPortalLeavesOutWhatItsSolversHold(t *testing.T) {
	onEachEngine(t, func(_ *testing.T, f *fixture) {
		f.enroll(tag("hmac", "aa"), tag("keys-tree", "bb"))
		f.start("hmac")
		f.enroll(tag("hmac", "cc"))
		f.awaitTags()
		f.wantAdded(1, "keys-tree bb")
	})
}

// equationOf returns what a tag with this secret answers in the draft's HMAC transform.
func equationOf(secret []byte) identitysolver.Equation {
	mac := func(key, message []byte) []byte {
		h := hmac.New(sha1.New, key)
		h.Write(message)
		return h.Sum(nil)
	}
	nonces := []byte("the nonces")
	ft := mac(mac(nonces, secret), []byte("\x00\x00\x00\x01Type 0001 key"))
	return identitysolver.Equation{Key: nonces, FT: [sha1.Size]byte(ft)}
}

func TestASolverKeepsOnlyItsPart(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		rows := []storage.NewTag{
			tag("hmac", "t1"), tag("hmac", "t2"), tag("keys-tree", "t3"), tag("hmac", "t4"),
			tag("hmac", "t5"), tag("hmac", "t6"),
		}
		f.enroll(rows[:3]...)
		var table identitysolver.Table
		odd := storage.TagSelection{Only: "hmac", Divisor: 2, Remainder: 1}
		f.Mirror = need.Must(NewPart(t.Context(), testdb.Open(t, f.cfg), odd, &table, f.logger))
		f.run()
		f.awaitState(nil)
		badge := doorKey(0xA1, "front")
		f.enroll(rows[3:]...)
		f.enroll(badge)
		f.awaitTags() // although the last tags are not this solver's

		scheduler := identitysolver.NewScheduler(1, identitysolver.Fast)
		var held []int64
		for _, row := range append(rows, badge) {
			match, err := table.Solve(t.Context(), scheduler, "", equationOf(row.Secret))
			if !errors.Is(err, identitysolver.ErrNoMatch) {
				need.NoError(t, err)
				held = append(held, match.ID)
			}
		}
		if !slices.Equal(held, []int64{1, 5}) || f.TagCount() != 2 {
			t.Errorf("the table holds the tags %v, and %d are counted", held, f.TagCount())
		}
	})
}
