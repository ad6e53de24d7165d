package shard

import (
	"fmt"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/internal/testkit/testnats"
)

// users is a configuration in which "free" may do anything, and "bound" has these permissions.
func users(permissions string) string {
	return fmt.Sprintf(`authorization {users: [
		{user: free, password: hush}
		{user: bound, password: hush, permissions: {%s}}
	]}`, permissions)
}

func deny(action, topic string) string {
	return users(fmt.Sprintf(`%s: {deny: "hip-portal.v1.*.%s"}`, action, topic))
}

// The least that docs/shards.md asks for.
var (
	solversLeast = users(`subscribe: ["hip-portal.v1.*.scan", "hip-portal.v1.*.stop"]
		publish: ["hip-portal.v1.*.answer.*", "hip-portal.v1.*.stop"]`)
	portalsLeast = users(`subscribe: "hip-portal.v1.*.answer.*", publish: "hip-portal.v1.*.scan"`)
)

func as(user string, server *testnats.Server) NATS {
	return NATS{URL: "nats://" + user + ":hush@" + server.Addr()}
}

func gauge(of interface{ Register(prometheus.Registerer) }, name string) float64 {
	registry := prometheus.NewRegistry()
	of.Register(registry)
	for _, family := range need.Must(registry.Gather()) {
		if family.GetName() == name {
			return family.GetMetric()[0].GetGauge().GetValue()
		}
	}
	return -1
}

// awaitDenial fails if the solver is ready before it names the denial.
func awaitDenial(t *testing.T, s *Solver, why string) {
	t.Helper()
	need.Eventually(t, "the solver says "+why, func() bool {
		got := s.NotReady()
		if got == nil {
			t.Fatal("the solver is ready")
		}
		return strings.Contains(got.Error(), why)
	})
}

func TestASolverIsReadyOnlyWithItsPermissions(t *testing.T) {
	t.Parallel()
	for why, denial := range map[string]string{
		"subscribe to scan": deny("subscribe", "scan"),
		"subscribe to stop": deny("subscribe", "stop"),
		"publish to answer": deny("publish", "answer.*"),
		"publish to stop":   deny("publish", "stop"),
	} {
		t.Run(why, func(t *testing.T) {
			t.Parallel()
			server := testnats.New(t, denial)
			c := newCluster(t, testdb.SQLite(t), as("free", server))
			s := c.launch(SolverConfig{Part{1, 1}, as("bound", server), 1}, c.store)
			grant := func() {
				server.Reload(solversLeast)
				need.Eventually(t, "the solver is ready", func() bool { return s.NotReady() == nil })
				c.expectTag(1)
			}
			awaitDenial(t, s, why)
			grant()

			server.Reload(denial)
			need.Eventually(t, "the idle solver notices", func() bool { return s.NotReady() != nil })
			awaitDenial(t, s, why)
			if gauge(s, "portal_ready") != 0 || gauge(s, "portal_nats_denied") != 1 {
				t.Error("the metrics hide the denial")
			}
			grant()
			if s.bus.conn.Stats().Reconnects != 0 || gauge(s, "portal_nats_denied") != 0 {
				t.Error("the solver has reconnected, or its metrics still show the denial")
			}
		})
	}
}

func TestADenialStandsFromOneCheckToTheNext(t *testing.T) {
	t.Parallel()
	for why, config := range map[string]string{
		"subscribe to scan": deny("subscribe", "scan"),
		"publish to answer": deny("publish", "answer.*"),
		"limit":             users("") + "\nmax_subscriptions: 1",
	} {
		t.Run(why, func(t *testing.T) {
			t.Parallel()
			server := testnats.New(t, config)
			c := newCluster(t, testdb.SQLite(t), as("free", server))
			s := c.launch(SolverConfig{Part{1, 1}, as("bound", server), 1}, c.store)
			const probesOfThreeChecks = 6
			need.Eventually(t, "the solver has checked three times", func() bool {
				awaitDenial(t, s, why)
				return s.bus.conn.Stats().OutMsgs >= probesOfThreeChecks
			})
		})
	}
}

func TestAReplicaThatMayNotAnswerTakesNoRequests(t *testing.T) {
	t.Parallel()
	server := testnats.New(t, deny("publish", "answer.*"))
	c := newCluster(t, testdb.SQLite(t), as("free", server))
	c.start(Part{1, 1}, c.store)
	mute := c.launch(SolverConfig{Part{1, 1}, as("bound", server), 1}, c.store)
	awaitDenial(t, mute, "publish to answer")
	need.Eventually(t, "it has left its queue", func() bool { return mute.bus.conn.NumSubscriptions() == 1 })
	need.NoError(t, mute.bus.conn.Flush())
	for range 30 {
		c.expectTag(1)
	}
}

func TestASolverThatMayNotStopOthersStillScans(t *testing.T) {
	t.Parallel()
	const neither = `subscribe: {deny: "hip-portal.v1.*.stop"}, publish: {deny: "hip-portal.v1.*.stop"}`
	server := testnats.New(t, users(neither))
	c := newCluster(t, testdb.SQLite(t), as("free", server))
	s := c.launch(SolverConfig{Part{1, 1}, as("bound", server), 1}, c.store)
	awaitDenial(t, s, "publish to stop")
	need.Eventually(t, "the solver has checked again", func() bool { return s.bus.conn.Stats().OutMsgs > 2 })
	c.expectTag(1)
}

func TestAPortalNamesWhatItIsDenied(t *testing.T) {
	t.Parallel()
	for why, denial := range map[string]string{
		"subscribe to answer": deny("subscribe", "answer.*"),
		"publish to scan":     deny("publish", "scan"),
	} {
		t.Run(why, func(t *testing.T) {
			t.Parallel()
			server := testnats.New(t, denial)
			c := newCluster(t, testdb.SQLite(t), as("bound", server))
			c.nats = as("free", server)
			c.start(Part{1, 1}, c.store)
			shows := func(value float64) {
				need.Eventually(t, fmt.Sprint("portal_nats_denied is ", value), func() bool {
					return gauge(c.client, "portal_nats_denied") == value
				})
			}
			for range 2 { // from the start, and withdrawn
				server.Reload(denial)
				shows(1)
				c.expectUnavailable(c.secrets[0], why)
				server.Reload(portalsLeast)
				shows(0)
				c.expectTag(1)
			}
		})
	}
}

func TestAProbeStartsNoScan(t *testing.T) {
	c := plainCluster(t)
	s := c.start(Part{maxShards, maxShards}, c.store)
	s.start(t.Context(), need.Must(parseRequest(requestProbe.encode())))
	s.running.Wait()
	registry := prometheus.NewRegistry()
	registry.MustRegister(s.answers, s.bus.dropped)
	for _, family := range need.Must(registry.Gather()) {
		for _, metric := range family.GetMetric() {
			if metric.GetCounter().GetValue() != 0 {
				t.Errorf("%s has %v", family.GetName(), metric)
			}
		}
	}
}
