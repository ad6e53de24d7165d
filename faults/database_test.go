//go:build linux

package faults

import (
	"errors"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func stopDatabase(s *site) {
	s.install()
	change, checkChanges := s.prepareChanges()
	s.open(plan{portals: 2})
	s.db.stop(fastShutdown)
	s.sitOutOutage(outageTime())
	s.db.startOn("")
	change()
	s.db.stop(fastShutdown)
	s.db.start()
	s.awaitRecovery()
	checkChanges()
}

func restartDatabase(s *site) {
	s.install()
	s.open(plan{portals: 2})
	var slowest time.Duration
	for range sized(1, 5) {
		for _, signal := range []os.Signal{fastShutdown, crash} {
			s.db.stop(signal)
			s.db.start()
			slowest = max(slowest, s.awaitService())
		}
	}
	figure("served again after at most %v", slowest)
}

func cutOffDatabase(s *site) {
	s.install()
	change, checkChanges := s.prepareChanges()
	s.open(plan{portals: 2})
	heal := blackHole(s.t, primaryHost)
	s.sitOutOutage(outageTime())
	change()
	heal()
	s.awaitRecovery()
	checkChanges()
}

func (s *site) openWithStandby() (standby *cluster) {
	standby = s.db.newStandby()
	s.open(plan{portals: 2, dbHosts: primaryHost + "," + standbyHost})
	return standby
}

func (s *site) promote(standby *cluster) {
	s.db.stop(crash)
	standby.exec(`SELECT pg_promote()`)
	s.db = standby
	s.awaitRecovery()
}

// failOver leaves the first host of --db silent for good, as a dead machine is.
// A rush of SRAC tags, which are looked up in the database, sees to it that
// many of the portals' connections are in mid-query then.
func failOver(s *site) {
	s.install()
	change, checkChanges := s.prepareChanges()
	s.addKey("rush")
	s.enroll("srac", 256, "rush.csv")
	standby := s.openWithStandby()
	line := s.gatewayLine("load", "rush", "rush.csv") + " --concurrency 256 --duration 1m"
	rush := start(s.t, "rush", command(s.t, line))
	need.Eventually(s.t, "the rush is on", func() bool {
		return query(s.db, pgx.RowTo[bool], `SELECT count(*) >= 256 FROM reads WHERE gateway = 'rush'`)[0]
	})
	blackHole(s.t, primaryHost)
	s.sitOutOutage(time.Second)
	rush.stop(syscall.SIGTERM)
	change()
	s.promote(standby)
	checkChanges()
	run(s.t, s.gatewayLine("load", "rush", "rush.csv")+" --concurrency 256 --duration 1m --count 256")
}

// cutOffStandby makes commits that only the primary has, and then loses them.
// None of them may have been accepted, not even those that the server reports as a
// success because an operator has cancelled their wait.
func cutOffStandby(s *site) {
	s.install()
	lost := s.enroll("hmac", 1, "lost.csv")
	standby := s.openWithStandby()
	blackHole(s.t, replicationHost)
	s.sitOutOutage(outageTime())
	cancelling := time.Now()
	hold(2*time.Second, func() {
		s.db.exec(`SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'`)
		s.wantNo(accepted, cancelling)
	})
	s.wantRevocationToWait(lost)
	s.promote(standby)
}

// wantRevocationToWait checks that a revocation which no standby has is never confirmed,
// not even when a second attempt finds it made.
func (s *site) wantRevocationToWait(epc string) {
	const waiting = `SELECT pg_cancel_backend(pid) FROM pg_stat_activity
		WHERE wait_event = 'SyncRep' AND application_name = 'revoker'`
	for attempt := range 2 {
		line := "portal tags revoke " + epc + " --data data --db " + s.db.url() + "&application_name=revoker"
		ended := make(chan error, 1)
		go func() { ended <- command(s.t, line).Run() }()
		need.Eventually(s.t, "the revocation waits for the standby", func() bool {
			return len(ended) > 0 || len(query(s.db, pgx.RowTo[bool], waiting)) > 0
		})
		if err := <-ended; err == nil {
			s.t.Fatalf("attempt %d is confirmed without the standby", attempt+1)
		}
	}
	revoked := query(s.db, pgx.RowTo[int], `SELECT id FROM tags WHERE revoked_at IS NOT NULL`)
	if len(revoked) != 1 {
		s.t.Fatalf("the primary has %d revoked tags, want 1", len(revoked))
	}
}

func fillDisk(s *site) {
	need.NoError(s.t, os.Mkdir("disk", 0o755))
	run(s.t, "mount -t tmpfs -o size=128m,mode=755 tmpfs disk")
	s.db = newPrimary(s.t, "disk/primary")
	s.install()
	s.open(plan{portals: 2})

	ballast, zeros := need.Must(os.Create("disk/ballast")), need.Must(os.Open("/dev/zero"))
	defer ballast.Close()
	defer zeros.Close()
	if _, err := io.Copy(ballast, zeros); !errors.Is(err, syscall.ENOSPC) {
		s.t.Fatalf("fill the disk: %v", err)
	}
	s.sitOutOutage(outageTime())
	need.NoError(s.t, ballast.Truncate(0))
	// PostgreSQL gives up if its write-ahead log needed the room.
	need.Eventually(s.t, "PostgreSQL answers or has ended", func() bool { return !s.db.running() || s.db.answers() })
	if !s.db.running() {
		s.db.start()
	}
	s.awaitRecovery()
}
