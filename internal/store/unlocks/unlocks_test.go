package unlocks_test

import (
	"errors"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/unlocks"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// Any gateway serves the front door, and only the gateway "cellar" the vault.
const front, vault = 0xA001, 0xA002

var lobby = unlocks.Taker{Gateway: "lobby", Process: 1}

type rig struct {
	unlocks.Store
	t    *testing.T
	data *storage.Store
	db   *store.DB
}

func newRig(t *testing.T, cfg storage.Config) rig {
	data := testdb.Open(t, cfg)
	for _, name := range []string{"lobby", "cellar", "stolen"} {
		need.NoError(t, data.AddGateway(t.Context(), name, []byte(name), storage.Place{}))
	}
	need.NoError(t, data.RevokeGateway(t.Context(), "stolen"))
	need.NoError(t, data.AddDoor(t.Context(), front, storage.DoorChange{}))
	onlyCellar := storage.DoorChange{Restricted: new(true), Gateways: []string{"cellar"}}
	need.NoError(t, data.AddDoor(t.Context(), vault, onlyCellar))
	return rig{unlocks.New((*store.DB)(data)), t, data, (*store.DB)(data)}
}

// add stores a request whose window no busy machine uses up.
func (r rig) add(id uint64, door uint32) {
	need.Must(r.Add(r.t.Context(), id, door, ""))
	r.exec(`UPDATE unlocks SET expires_at = expires_at + 600000 WHERE id = $1`, int64(id))
}

func (r rig) exec(statement string, arg int64) {
	ctx := r.t.Context()
	need.NoError(r.t, r.db.Write(ctx, func(tx *store.Tx) error { return tx.Exec(ctx, statement, arg) }))
}

func (r rig) takes(id uint64, by unlocks.Taker) bool {
	_, taken, err := r.Take(r.t.Context(), id, by)
	if err != nil {
		r.t.Error(err)
	}
	return taken
}

func (r rig) want(what string, holds bool) {
	r.t.Helper()
	if !holds {
		r.t.Errorf("it is not so that %s", what)
	}
}

func TestWhoMayTakeARequestAndWhen(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r := newRig(t, cfg)
		r.add(1, vault)
		r.want("another door's gateway is refused", !r.takes(1, lobby))
		r.want("the door's own takes it", r.takes(1, unlocks.Taker{Gateway: "cellar"}))

		r.add(2, front)
		r.want("a revoked gateway is refused", !r.takes(2, unlocks.Taker{Gateway: "stolen"}))
		r.want("one process takes it", r.takes(2, lobby))
		r.want("the same process takes it again", r.takes(2, lobby))
		r.want("its twin is refused", !r.takes(2, unlocks.Taker{Gateway: "lobby", Process: 2}))
		r.want("another gateway is refused", !r.takes(2, unlocks.Taker{Gateway: "cellar", Process: 1}))
		r.exec(`UPDATE unlocks SET expires_at = requested_at WHERE id = $1`, 2)
		r.want("it is not handed again after its window", !r.takes(2, lobby))

		r.add(3, front)
		need.NoError(t, r.Withdraw(t.Context(), 3))
		r.want("a withdrawn one is refused", !r.takes(3, lobby))

		need.Must(r.Add(t.Context(), 4, front, ""))
		const shift = `UPDATE unlocks SET requested_at = requested_at + $1, expires_at = expires_at + $1 WHERE id = 4`
		r.exec(shift, -3000)
		r.want("one of 3 s is refused", !r.takes(4, lobby))
		r.exec(shift, 3600_000)
		r.want("a clock that is set back does not revive it", !r.takes(4, lobby))

		r.add(5, front)
		var rivals sync.WaitGroup
		var winners atomic.Int32
		for process := range uint64(8) {
			rivals.Go(func() {
				if r.takes(5, unlocks.Taker{Gateway: "lobby", Process: process}) {
					winners.Add(1)
				}
			})
		}
		rivals.Wait()
		r.want("one of many rivals wins", winners.Load() == 1)

		r.add(6, front)
		backup := storage.Config{Dir: filepath.Join(t.TempDir(), "backup")}
		need.NoError(t, r.db.Backup(t.Context(), backup.Dir))
		r.want("the request is still open", r.takes(6, lobby))
		r.Store = unlocks.New(testdb.OpenDB(t, backup))
		r.want("its copy in a backup is not", !r.takes(6, lobby))
	})
}

func TestTheFirstResultOfTheTakerIsRecordedHoweverLate(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r, ctx := newRig(t, cfg), t.Context()
		r.exec(`DELETE FROM audit WHERE id > $1`, 0)
		r.add(1, front)
		r.want("it is taken", r.takes(1, lobby))
		r.exec(`UPDATE unlocks SET expires_at = requested_at WHERE id = $1`, 1)
		need.NoError(t, r.Withdraw(ctx, 1))
		need.NoError(t, r.NoteSilence(ctx, need.Must(r.Find(ctx, 1))))
		need.NoError(t, r.Settle(ctx, 1, unlocks.Taker{Gateway: "lobby", Process: 2}, unlocks.Dropped))
		need.NoError(t, r.Settle(ctx, 1, unlocks.Taker{Gateway: "cellar", Process: 1}, unlocks.Failed))
		need.NoError(t, r.Settle(ctx, 1, lobby, unlocks.Confirmed))
		need.NoError(t, r.Settle(ctx, 1, lobby, unlocks.Failed))
		const subject = ": 0000A001, request 0000000000000001"
		testdb.WatchTrail(t, r.db)("unlock door"+subject,
			"leave unlock unconfirmed"+subject+", taken by gateway lobby", "confirm unlock"+subject)
	})
}

func TestKeysLimitsAndOldRows(t *testing.T) {
	testdb.Each(t, func(t *testing.T, cfg storage.Config) {
		r := newRig(t, cfg)
		one, other := store.WithActor(t.Context(), "token one"), store.WithActor(t.Context(), "token other")
		need.Must(r.Add(one, 1, front, "key"))
		r.want("a key names the first request", need.Must(r.Add(one, 2, front, "key")).ID == 1)
		r.want("another caller has its own keys", need.Must(r.Add(other, 3, front, "key")).ID == 3)
		_, err := r.Add(one, 4, vault, "key")
		r.want("a key is for one door", errors.Is(err, unlocks.ErrKeyUsed))
		_, err = r.Add(one, 5, 0xBEEF, "")
		r.want("the door must exist", errors.Is(err, store.ErrNotFound))

		r.exec(`UPDATE unlocks SET expires_at = expires_at - $1`, 25*3600_000)
		r.want("a key is forgotten after a day", need.Must(r.Add(one, 6, front, "key")).ID == 6)
		_, err = r.Find(t.Context(), 3)
		r.want("old rows are gone", errors.Is(err, store.ErrNotFound))

		r.exec(`UPDATE unlocks SET expires_at = expires_at + $1`, 600_000)
		r.exec(`WITH RECURSIVE n (i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < $1)
			INSERT INTO unlocks SELECT 100 + i, door, NULL, requested_at, expires_at, state, gateway, process
			FROM n, unlocks`, unlocks.MaxOpen)
		_, err = r.Add(one, 7, front, "")
		r.want("open requests are limited", errors.Is(err, unlocks.ErrTooMany))
		need.NoError(t, r.Withdraw(t.Context(), 6))
		need.Must(r.Add(one, 7, front, ""))
	})
}
