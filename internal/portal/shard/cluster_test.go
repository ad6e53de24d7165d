package shard

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/internal/testkit/testnats"
	"github.com/hip-portal/hip-portal/storage"
)

var stranger = []byte("never enrolled")

// A cluster is a database with four tags, and a portal's client.
type cluster struct {
	t       *testing.T
	db      storage.Config
	store   *storage.Store
	nats    NATS
	client  *Client
	secrets [][]byte // tag number 1 first
}

func newCluster(t *testing.T, db storage.Config, cfg NATS) *cluster {
	c := &cluster{t: t, db: db, store: testdb.Open(t, db), nats: cfg}
	c.client = need.Must(NewClient(cfg, c.store, zap.NewNop()))
	t.Cleanup(c.client.Close)
	c.enroll(4)
	return c
}

func (c *cluster) enroll(count int64) {
	first := need.Must(admin.ParseEPC(fmt.Sprintf("AA%04X", len(c.secrets))))
	enrolment := admin.Enrolment{First: first, Count: count, Transform: catalog.Sharded()}
	need.NoError(c.t, admin.New(c.store).Enroll(c.t.Context(), enrolment, new(sim.Rows)))
	for range count {
		id := int64(len(c.secrets) + 1)
		c.secrets = append(c.secrets, need.Must(c.store.Secret(c.t.Context(), catalog.Sharded(), id)))
	}
}

// start runs a solver on a store, and returns when it is ready.
func (c *cluster) start(part Part, store *storage.Store) *Solver {
	s := c.launch(SolverConfig{part, c.nats, 1}, store)
	need.Eventually(c.t, "the solver is ready", func() bool { return s.NotReady() == nil })
	return s
}

func (c *cluster) launch(cfg SolverConfig, store *storage.Store) *Solver {
	s := need.Must(NewSolver(c.t.Context(), cfg, store, zap.NewNop()))
	var running sync.WaitGroup
	running.Go(func() {
		if err := s.Run(c.t.Context()); err != nil {
			c.t.Error(err)
		}
	})
	c.t.Cleanup(func() {
		running.Wait()
		s.Close()
	})
	return s
}

// impersonate plays a solver that answers each request with one message.
func (c *cluster) impersonate(a answer, then func()) {
	b := need.Must(newBus(c.nats, "test", c.store, zap.NewNop()))
	c.t.Cleanup(b.conn.Close)
	need.Must(receive(b, scanTopic, a.from.String(), parseRequest, func(r request) {
		if r.id == (scanID{}) {
			return // a probe
		}
		a.id = r.id
		b.send(answerTopic(r.id), a.encode())
		if then != nil {
			b.conn.Close()
			then()
		}
	}))
	need.NoError(c.t, b.conn.Flush())
}

func (c *cluster) solve(secret []byte) (identitysolver.Candidate, error) {
	mac := func(key, message []byte) []byte {
		h := hmac.New(sha1.New, key)
		h.Write(message)
		return h.Sum(nil)
	}
	key := []byte(rand.Text())
	ctx, cancel := context.WithTimeout(c.t.Context(), need.Patience)
	defer cancel()
	return c.client.Solve(ctx, identitysolver.Uniform, "dock-1",
		identitysolver.Equation{Key: key, FT: [20]byte(mac(mac(key, secret), []byte("\x00\x00\x00\x01Type 0001 key")))})
}

func (c *cluster) expectTag(id int64) {
	c.t.Helper()
	match, err := c.solve(c.secrets[id-1])
	if err != nil || match.ID != id || !bytes.Equal(match.Secret, c.secrets[id-1]) {
		c.t.Fatalf("tag %d gives %d, %v", id, match.ID, err)
	}
}

func (c *cluster) expectUnavailable(secret []byte, why string) {
	c.t.Helper()
	if _, err := c.solve(secret); !strings.Contains(fmt.Sprint(err), why) || errors.Is(err, identitysolver.ErrNoMatch) {
		c.t.Fatalf("got %v, want %q", err, why)
	}
}

func plainCluster(t *testing.T) *cluster {
	t.Parallel()
	return newCluster(t, testdb.SQLite(t), NATS{URL: testnats.New(t, "").URL()})
}

func TestShardsFindEveryTagAndShowNoSecret(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db storage.Config) {
		c := newCluster(t, db, NATS{URL: testnats.New(t, "").URL()})
		listener := need.Must(nats.Connect(c.nats.URL))
		defer listener.Close()
		heard := make(chan *nats.Msg, 4096)
		need.Must(listener.ChanSubscribe(">", heard))
		need.NoError(t, listener.Flush())
		for i := range 2 {
			if held := c.start(Part{i + 1, 2}, c.store).mirror.TagCount(); held != 2 {
				t.Errorf("shard %d holds %d tags", i+1, held)
			}
		}
		c.enroll(2)
		for id := int64(6); id > 0; id-- { // the newest at once, before the shards have polled
			c.expectTag(id)
		}
		if _, err := c.solve(stranger); !errors.Is(err, identitysolver.ErrNoMatch) {
			t.Errorf("a stranger gives %v", err)
		}

		need.NoError(t, listener.Flush())
		if len(heard) < 7*3 {
			t.Errorf("only %d messages were heard", len(heard))
		}
		for range len(heard) {
			m := <-heard
			opened := need.Must(c.client.bus.open(m.Subject, m.Data))
			for _, secret := range c.secrets {
				showsSecret := bytes.Contains(m.Data, secret) || bytes.Contains(opened, secret)
				if showsSecret || bytes.Contains(m.Data, []byte("dock-1")) {
					t.Errorf("a message on %s gives something away", m.Subject)
				}
			}
		}
	})
}

func TestAShardOfAnotherDatabaseOrCountFillsNoGap(t *testing.T) {
	c := plainCluster(t)
	c.start(Part{1, 2}, c.store)
	c.start(Part{3, 3}, c.store)
	c.start(Part{2, 2}, testdb.Open(t, testdb.SQLite(t)))
	c.expectTag(1)
	c.expectUnavailable(c.secrets[1], "does not answer")
}

func TestAShardThatLagsDoesNotReject(t *testing.T) {
	c := plainCluster(t)
	c.impersonate(answer{from: Part{1, 1}, status: absent, value: 3}, nil)
	c.expectUnavailable(c.secrets[3], "has not loaded the latest tags")
}

func TestAShardWithoutItsDatabaseFindsButDoesNotReject(t *testing.T) {
	c := plainCluster(t)
	own := need.Must(storage.Open(t.Context(), c.db))
	s := c.start(Part{1, 1}, own)
	need.NoError(t, own.Close())
	need.Eventually(t, "the solver notices", func() bool { return s.NotReady() != nil })
	c.expectTag(1)
	c.expectUnavailable(stranger, "has lost its database")
}

func TestAFalseClaimIsCaught(t *testing.T) {
	c := plainCluster(t)
	c.impersonate(answer{from: Part{1, 1}, status: found, value: 2}, nil)
	c.expectUnavailable(c.secrets[0], "does not match")
}

func TestAReplicaTakesOverARequest(t *testing.T) {
	c := plainCluster(t)
	c.start(Part{1, 1}, c.store)
	var died atomic.Bool
	c.impersonate(answer{from: Part{1, 1}, status: working}, func() { died.Store(true) })
	need.Eventually(t, "the replica that dies has had a request", func() bool {
		c.expectTag(1)
		return died.Load()
	})
}
