//go:build linux

package faults

import (
	"bytes"
	"encoding/json"
	"syscall"

	"github.com/jackc/pgx/v5"

	"github.com/hip-portal/hip-portal/internal/gateway/load"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// addLoadGateway makes the key and the tags for the load generator.
func (s *site) addLoadGateway() {
	s.addKey("load")
	s.enroll("hmac", 1000, "load.csv")
}

// load runs the load generator.
func (s *site) load(flags string) load.Report {
	_, finish := s.startLoad(flags)
	return finish()
}

// startLoad starts the load generator. finish waits for its end, and checks that
// each exchange was accepted and has one read.
func (s *site) startLoad(flags string) (_ *process, finish func() load.Report) {
	stored := func() int {
		return query(s.db, pgx.RowTo[int], `SELECT count(*) FROM reads WHERE gateway = 'load'`)[0]
	}
	before := stored()
	var stdout bytes.Buffer
	cmd := command(s.t, s.gatewayLine("load", "load", "load.csv")+" --format json --concurrency 256 "+flags)
	cmd.Stdout = &stdout
	generator := start(s.t, "load", cmd)
	return generator, func() (report load.Report) {
		<-generator.ended
		need.NoError(s.t, json.Unmarshal(stdout.Bytes(), &report))
		if reads := stored() - before; !cmd.ProcessState.Success() || reads != report.Accepted {
			s.t.Fatalf("the load generator has caused %d reads, and reports %s", reads, &stdout)
		}
		return report
	}
}

// keepLoading starts a load generator that goes on until stop, which returns its report.
func (s *site) keepLoading(name, line string) (stop func() load.Report) {
	var stdout bytes.Buffer
	cmd := command(s.t, line+" --format json --duration 1h")
	cmd.Stdout = &stdout
	generator := start(s.t, name, cmd)
	return func() (report load.Report) {
		generator.stop(syscall.SIGTERM)
		need.NoError(s.t, json.Unmarshal(stdout.Bytes(), &report))
		return report
	}
}

func (s *site) wantAllAccepted(report load.Report) {
	s.t.Helper()
	if report.Accepted == 0 || report.Accepted != report.Exchanges || report.Wrong > 0 {
		s.t.Errorf("not every exchange of a load was accepted: %+v", report)
	}
}
