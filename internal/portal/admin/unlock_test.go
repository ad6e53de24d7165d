package admin_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestAnUnlockWithoutAResultIsNotConfirmed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, data := t.Context(), testdb.Open(t, testdb.SQLite(t))
		service := admin.New(data)
		need.Must(service.AddDoor(ctx, 0xA001, admin.DoorSettings{Label: new("Front door")}))

		_, err := service.UnlockDoor(ctx, admin.UnlockRequest{Door: "front door", Asked: time.Now().Add(-time.Minute)})
		if err == nil || !strings.Contains(err.Error(), "nothing was opened") {
			t.Errorf("a request that has waited a minute for the database gets %v", err)
		}

		time.AfterFunc(time.Second, func() {
			const take = `UPDATE unlocks SET state = 'taken', gateway = 'lobby'`
			if _, err := (*store.DB)(data).AtOnce(ctx, store.SQL(take)); err != nil {
				t.Error(err)
			}
		})
		asked := time.Now()
		got := need.Must(service.UnlockDoor(ctx, admin.UnlockRequest{Door: "front door", Asked: asked}))
		if got.Outcome != admin.UnlockNotConfirmed || got.Gateway != "lobby" || !got.MayHaveOpened {
			t.Errorf("got %+v", got)
		}
		if waited := time.Since(asked); waited < 6*time.Second {
			t.Errorf("the answer came after %v, when the door could still open", waited)
		}
		if last := need.Must(data.Changes(ctx, 0, 1))[0]; last.Action != "leave unlock unconfirmed" {
			t.Errorf("the audit trail ends with %+v", last)
		}
	})
}
