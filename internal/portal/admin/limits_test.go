package admin_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestRequestsTakeTurnsAtTheDatabase(t *testing.T) {
	s := within(t, admin.Limits{Queries: 1})
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		go func() {
			_ = s.WithDatabase(t.Context(), func(context.Context) error {
				<-release
				return nil
			})
		}()
		synctest.Wait()

		ran, start := false, time.Now()
		run := func(context.Context) error {
			ran = true
			return nil
		}
		err := s.WithDatabase(t.Context(), run)
		if ran || !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != admin.RequestTime {
			t.Errorf("without a turn: ran is %v, with %v, after %v", ran, err, time.Since(start))
		}
		close(release)
		if err := s.WithDatabase(t.Context(), run); err != nil || !ran {
			t.Errorf("with a turn: ran is %v, with %v", ran, err)
		}
	})
}

func TestTheAPIEnrolsFewerThanTheCommandLine(t *testing.T) {
	t.Parallel()
	e := admin.Enrolment{First: id("00000000"), Count: admin.APILimits.Enrolment + 1}
	wantKind(t, within(t, admin.APILimits).Enroll(t.Context(), e, new(sim.Rows)), admin.Invalid, "from 1 to 10000")
	need.NoError(t, within(t, admin.CommandLineLimits).Enroll(t.Context(), e, new(sim.Rows)))
}

func TestAListHasALimit(t *testing.T) {
	t.Parallel()
	const limit = 1 << 20
	s := within(t, admin.Limits{Imports: 1, ListSize: limit})
	listOf := func(size int) io.Reader { return strings.NewReader("AABBCCDD" + strings.Repeat("\n", size-8)) }
	wantKind(t, errorOf(s.Import(t.Context(), listOf(limit+1), admin.ImportOptions{})), admin.TooLarge, "1 MiB")
	wantEqual(t, need.Must(s.Import(t.Context(), listOf(limit), admin.ImportOptions{})).Added, 1)
}

func TestAnImportTooManyIsBusy(t *testing.T) {
	t.Parallel()
	s := within(t, admin.ConsoleLimits)
	var second error
	during := admin.ImportOptions{OnRow: func(taglist.Row) {
		_, second = s.Import(t.Context(), strings.NewReader("BB\n"), admin.ImportOptions{})
	}}
	need.Must(s.Import(t.Context(), strings.NewReader("AA\n"), during))
	wantKind(t, second, admin.Busy, "try again")
	need.Must(s.Import(t.Context(), strings.NewReader("BB\n"), admin.ImportOptions{}))
}

func TestADoorHasALimitOnItsGateways(t *testing.T) {
	t.Parallel()
	s := within(t, admin.Limits{DoorGateways: 1})
	settings := admin.DoorSettings{Gateways: &[]string{"a", "b"}}
	wantKind(t, errorOf(s.AddDoor(t.Context(), front, settings)), admin.Invalid, "at most 1")
}
