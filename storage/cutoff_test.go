package storage_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// cutOffAfter returns the way to a database through a proxy. Once a client
// sends marker, the last lost bytes of that write never arrive, nor does anything after
// them, and cut is closed.
func cutOffAfter(t *testing.T, cfg storage.Config, marker string, lost int) (_ storage.Config, cut <-chan struct{}) {
	server := need.Must(pgconn.ParseConfig(cfg.URL))
	network, address := pgconn.NetworkAddress(server.Host, server.Port)
	listener := need.Must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	context.AfterFunc(t.Context(), func() { listener.Close() })
	happened := make(chan struct{})
	announce := sync.OnceFunc(func() { close(happened) })
	relay := func(client net.Conn) {
		backend := need.Must(new(net.Dialer).DialContext(context.WithoutCancel(t.Context()), network, address))
		context.AfterFunc(t.Context(), func() {
			client.Close()
			backend.Close()
		})
		go func() { _, _ = io.Copy(client, backend) }()
		buffer := make([]byte, 1<<16)
		for {
			n, err := client.Read(buffer)
			if bytes.Contains(buffer[:n], []byte(marker)) {
				_, _ = backend.Write(buffer[:n-lost])
				announce()
				return
			}
			_, _ = backend.Write(buffer[:n])
			if err != nil {
				backend.Close()
				return
			}
		}
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go relay(client)
		}
	}()
	u := need.Must(url.Parse(cfg.URL))
	u.Host = listener.Addr().String()
	u.RawQuery = "sslmode=disable"
	cfg.URL = u.String()
	return cfg, happened
}

// runCutOff starts an operation at a portal that is cut off as cutOffAfter says, and
// returns when it has been.
func runCutOff(t *testing.T, cfg storage.Config, marker string, lost int, operation func(*storage.Store)) {
	proxied, cut := cutOffAfter(t, cfg, marker, lost)
	s := need.Must(storage.Open(t.Context(), proxied))
	go func() {
		defer s.Close()
		operation(s)
	}()
	select {
	case <-cut:
	case <-time.After(need.Patience):
		t.Fatalf("the portal has not sent %q", marker)
	}
}

func TestACommitIsOneMessageThatRunsWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	for _, lost := range []int{0, 1, 5, 100} {
		t.Run(fmt.Sprint(lost, " bytes lost"), func(t *testing.T) {
			t.Parallel()
			ctx, cfg := t.Context(), testdb.Postgres(t)
			healthy := testdb.Open(t, cfg)
			load(t, healthy, statefulRow(1))
			p := moving(proof(1, 1, 1), "next")
			p.EPC, p.Transform = epcOf(1), "hmac"
			runCutOff(t, cfg, "begin_reads", lost, func(s *storage.Store) { _, _ = s.Record(ctx, []storage.Proof{p}) })
			if lost > 0 {
				wantEqual(t, count(t, cfg, ourLocks), 0)
				wantEqual(t, record(t, healthy, p), storage.Recorded)
				return
			}
			need.Eventually(t, "the read is committed, with no further word from its portal", func() bool {
				return need.Must(healthy.Revisions(ctx)).Reads == 1 && count(t, cfg, ourLocks) == 0
			})
		})
	}
}

// The server drops such a portal after some seconds. That must not be what lets reads go on.
func TestAPortalCutOffInMidChangeHoldsUpNoRead(t *testing.T) {
	t.Parallel()
	const abandoned = `pg_stat_activity WHERE datname = current_database() AND backend_xid IS NOT NULL
		AND backend_type = 'client backend'`
	for name, change := range map[string]func(context.Context, *storage.Store) error{
		"a revocation": func(ctx context.Context, s *storage.Store) error { return s.RevokeTag(ctx, epcOf(1)) },
		"a withdrawal": func(ctx context.Context, s *storage.Store) error { return s.Withdraw(ctx, 10, 2) },
		"a door":       func(ctx context.Context, s *storage.Store) error { return s.ChangeDoor(ctx, 10, servedBy()) },
		"a gateway": func(ctx context.Context, s *storage.Store) error {
			return s.AddGateway(ctx, "dock", nil, storage.Place{BizStep: "receiving"})
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, cfg := t.Context(), testdb.Postgres(t)
			healthy := testdb.Open(t, cfg)
			load(t, healthy, statefulRow(1), keyRow(2, 10, "key"))
			runCutOff(t, cfg, "INSERT INTO audit", 1, func(s *storage.Store) { _ = change(ctx, s) })
			atDoor := proof(2, 2, 1)
			atDoor.Door, atDoor.Rules = 10, 1
			outcomes := need.Must(healthy.Record(ctx, []storage.Proof{moving(proof(1, 1, 1), "next"), atDoor}))
			wantEqual(t, outcomes, []storage.Outcome{storage.Recorded, storage.Recorded})
			wantEqual(t, count(t, cfg, abandoned), 1)
		})
	}
}
