//go:build linux

package faults

import (
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

const natsFlag = "--nats nats://127.0.0.1:4222"

func (s *site) startNATS() *process {
	return start(s.t, "nats", command(s.t, "nats-server --addr 127.0.0.1 --port 4222"))
}

// startSolver starts a replica of one of two shards, and waits until it is ready.
// Its /readyz and /metrics are like a portal's.
func (s *site) startSolver(shard, replica int) *portal {
	solver := &portal{
		site: s,
		name: fmt.Sprint("solver-", shard, "-", replica),
		http: fmt.Sprintf("127.0.0.1:90%d%d", shard, replica),
	}
	line := fmt.Sprintf("portal solver --data data --db postgres://portal@%s/postgres --shard %d/2 --http %s %s",
		primaryHost, shard, solver.http, natsFlag)
	solver.process = start(s.t, solver.name, command(s.t, line))
	need.Eventually(s.t, solver.name+" is ready", func() bool { return solver.readiness() == http.StatusOK })
	return solver
}

// awaitScansUnavailable waits until the readers of hmac tags have had
// "unavailable", while those of SRAC tags, which need no shard, are served.
func (s *site) awaitScansUnavailable() {
	s.t.Helper()
	now := time.Now()
	for _, g := range s.gateways {
		need.Eventually(s.t, "the hmac tags of "+g.name+" are unavailable", func() bool {
			return g.readersWith(unavailable, now) >= len(g.files)/2
		})
		for _, v := range g.since(now) {
			if strings.Contains(v.Reader, "srac") && v.Verdict != accepted {
				s.t.Fatalf("%s at %s", v.Verdict, v.Reader)
			}
		}
	}
}

// killShards kills the replicas of a shard in turn, then both, and then NATS.
func killShards(s *site) {
	s.install()
	nats := s.startNATS()
	replicas := []*portal{s.startSolver(1, 0), s.startSolver(1, 1)}
	other := s.startSolver(2, 0)
	s.open(plan{portals: 2, portalFlags: natsFlag})

	for i := range sized(1, 10) {
		replicas[i%2].stop(syscall.SIGKILL)
		s.await(accepted)
		replicas[i%2] = s.startSolver(1, i%2)
	}
	s.wantUnbrokenService()

	for _, replica := range replicas {
		replica.stop(syscall.SIGKILL)
	}
	s.awaitScansUnavailable()
	solvers := []*portal{s.startSolver(1, 0), other}
	s.awaitRecovery()

	nats.stop(syscall.SIGKILL)
	s.awaitScansUnavailable()
	s.startNATS()
	began := time.Now()
	// Accepted tags do not show that every process has reconnected.
	for _, p := range append(solvers, s.portals...) {
		need.Eventually(s.t, p.name+" has found NATS again", func() bool {
			return p.metric("portal_nats_connected") == 1
		})
	}
	figure("all have found NATS again after %v", time.Since(began).Round(10*time.Millisecond))
}
