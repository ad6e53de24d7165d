// Package testnats runs a real NATS server on loopback.
package testnats

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// debianPath is not on an ordinary user's PATH.
const debianPath = "/usr/sbin/nats-server"

var readyLog = regexp.MustCompile(`(?s)client connections on 127\.0\.0\.1:(\d+).*Server is ready`)

// A Server ends with its test.
type Server struct {
	t                     testing.TB
	program, config, port string
	log                   string
	process               *exec.Cmd
}

// New starts a server on a free port, with this text as its configuration file.
func New(t testing.TB, config string) *Server {
	t.Helper()
	s := &Server{t: t, program: debianPath, config: filepath.Join(t.TempDir(), "nats.conf"), port: "-1"}
	if _, err := os.Stat(debianPath); err != nil {
		s.program = need.Command(t, "nats-server")
	}
	s.configure(config)
	t.Cleanup(s.Kill)
	s.Start()
	return s
}

func (s *Server) configure(config string) {
	need.NoError(s.t, os.WriteFile(s.config, []byte("host: 127.0.0.1\n"+config+"\n"), 0o600))
}

// Reload gives the running server another configuration. Its clients stay connected.
func (s *Server) Reload(config string) {
	s.t.Helper()
	reloads := func() int {
		return bytes.Count(need.Must(os.ReadFile(s.log)), []byte("Reloaded server configuration"))
	}
	before := reloads()
	s.configure(config)
	need.NoError(s.t, s.process.Process.Signal(syscall.SIGHUP))
	need.Eventually(s.t, "NATS has reloaded", func() bool { return reloads() > before })
}

// Addr is the host and port.
func (s *Server) Addr() string { return "127.0.0.1:" + s.port }

// URL has no credentials.
func (s *Server) URL() string { return "nats://" + s.Addr() }

// Start brings a killed server back on its port.
func (s *Server) Start() {
	s.t.Helper()
	s.log = filepath.Join(s.t.TempDir(), "log")
	s.process = exec.CommandContext(s.t.Context(), s.program, "--config", s.config, "--port", s.port, "--log", s.log)
	need.NoError(s.t, s.process.Start())
	need.Eventually(s.t, "NATS is ready", func() bool {
		text, _ := os.ReadFile(s.log)
		groups := readyLog.FindSubmatch(text)
		if groups != nil {
			s.port = string(groups[1])
		}
		return groups != nil
	})
}

// Kill ends the server without warning. It can be called more than once.
func (s *Server) Kill() {
	if s.process != nil && s.process.Process != nil {
		_ = s.process.Process.Kill()
		_ = s.process.Wait()
	}
}
