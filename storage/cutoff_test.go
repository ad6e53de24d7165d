package storage_test

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/url"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// cutOffAfter returns the way to a database through a proxy. A connection's
// client is not heard again after it has sent marker, and cut is then closed.
func cutOffAfter(t *testing.T, cfg storage.Config, marker string) (_ storage.Config, cut <-chan struct{}) {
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
			_, _ = backend.Write(buffer[:n])
			if err != nil {
				backend.Close()
				return
			}
			if bytes.Contains(buffer[:n], []byte(marker)) {
				announce()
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

func TestAPortalCutOffInMidCommitBlocksNoOtherForLong(t *testing.T) {
	t.Parallel()
	for _, marker := range []string{"revoked_at IS NULL FROM tags", "INSERT INTO reads", "the reader's name"} {
		t.Run(marker, func(t *testing.T) {
			t.Parallel()
			cfg := testdb.Postgres(t)
			healthy := testdb.Open(t, cfg)
			load(t, healthy, row(1, "a"))
			proxied, cut := cutOffAfter(t, cfg, marker)
			lost := need.Must(storage.Open(t.Context(), proxied))
			stuck := proof(1, 1, 1)
			stuck.Reader = "the reader's name"
			go func() {
				defer lost.Close()
				_, _ = lost.Record(t.Context(), []storage.Proof{stuck})
			}()
			<-cut
			ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
			defer cancel()
			outcomes := need.Must(healthy.Record(ctx, []storage.Proof{proof(1, 1, 1)}))
			wantEqual(t, outcomes, []storage.Outcome{storage.Recorded})
		})
	}
}
