package exchange_test

import (
	"fmt"
	"testing"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/internal/testkit/handshake"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// A sampler keeps every nth row of an enrolment.
type sampler struct {
	sim.Rows
	n int64
}

func (s *sampler) Write(row taglist.Row) error {
	if row.Line%s.n != 0 {
		return nil
	}
	return s.Rows.Write(row)
}

// BenchmarkSRACSolve includes the look-up in the database, and not the commit.
func BenchmarkSRACSolve(b *testing.B) {
	const sample = 50_000
	engines := map[string]func(testing.TB) storage.Config{"sqlite": testdb.SQLite, "postgres": testdb.Postgres}
	for engine, create := range engines {
		for _, tags := range []int64{100_000, 1_000_000} {
			b.Run(fmt.Sprint(engine, "/", tags), func(b *testing.B) {
				ctx, store, rows := b.Context(), testdb.Open(b, create(b)), &sampler{n: tags / sample}
				first := need.Must(admin.ParseEPC("00000000"))
				enrolment := admin.Enrolment{First: first, Count: tags, Transform: "srac"}
				need.NoError(b, admin.New(store).Enroll(ctx, enrolment, rows))
				half := need.Must(catalog.NewHalves(catalog.Host{Key: store.DeriveKey}).Find("srac"))
				stored := exchange.SiteOf(store)
				exchanges, packets := make([]*transforms.Exchange, sample), make([]*hip.Packet, sample)
				for i, tag := range need.Must(rows.Tags()) {
					at := i * 7919 % sample
					exchanges[at], packets[at] = handshake.Begin(ctx, half.Suite, half.Portal, need.Must(tag.HIP()))
					exchanges[at].Site = stored
					need.Must(half.Solve(ctx, exchanges[at], packets[at]))
				}
				for i := 0; b.Loop(); i++ {
					need.Must(half.Solve(ctx, exchanges[i%sample], packets[i%sample]))
				}
			})
		}
	}
}
