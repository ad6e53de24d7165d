//go:build linux

package faults

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// slowClients opens connections that dribble a header, dribble a body, or ask
// for all reads as a stream and take none. The portal must drop them all.
func slowClients(s *site) {
	// With small buffers in the kernel, a short history is enough to block a stream.
	for _, setting := range []string{"tcp_rmem", "tcp_wmem"} {
		need.NoError(s.t, os.WriteFile("/proc/sys/net/ipv4/"+setting, []byte("4096 16384 65536"), 0))
	}
	s.install()
	s.addLoadGateway()
	s.open(plan{portals: 1})
	s.load(fmt.Sprint("--duration 1m --count ", sized(1000, 10_000)))
	p := s.portals[0]

	connect := func(count int, request string) (conns []net.Conn) {
		for range count {
			conn := need.Must(new(net.Dialer).DialContext(s.t.Context(), "tcp", p.http))
			s.t.Cleanup(func() { conn.Close() })
			need.Must(io.WriteString(conn, request))
			conns = append(conns, conn)
		}
		return conns
	}
	const spareFiles = 16 // for a database pool that has grown
	usual := p.metric("process_open_fds") + spareFiles
	head := " HTTP/1.1\r\nHost: portal\r\nAuthorization: Bearer " + s.token + "\r\n"
	connect(sized(32, 256), "GET /v1/reads/stream"+head+"Last-Event-ID: 0\r\n\r\n")
	slowHead := "GET /v1/reads" + head + "X-Slow: "
	slowBody := "POST /v1/gateways" + head + "Content-Type: application/json\r\nContent-Length: 9000\r\n\r\n"
	dribblers := append(connect(sized(200, 2000), slowHead), connect(sized(0, 500), slowBody)...)

	began := time.Now()
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for range ticker.C {
		for _, conn := range dribblers {
			_, _ = io.WriteString(conn, " ") // which fails once the portal has hung up
		}
		p.expect(http.StatusOK, http.MethodGet, "/v1/reads?limit=1", "")
		open := p.metric("process_open_fds")
		if open <= usual {
			break
		}
		if time.Since(began) > 2*need.Patience {
			s.t.Fatalf("the portal still has %.0f files open", open)
		}
	}
	figure("all slow clients dropped after %v", time.Since(began).Round(time.Second))
	s.wantUnbrokenService()
}
