//go:build unix

package gateway

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"
)

const (
	// relockTime is how long a command has between SIGTERM and SIGKILL.
	relockTime = 5 * time.Second
	// groupPoll is how often terminate looks at the group, since nothing tells a
	// process when its grandchildren end.
	groupPoll = 10 * time.Millisecond
)

// startAlone starts a command in a process group of its own, so that Ctrl-C does not
// reach it and terminate reaches its children.
func startAlone(cmd *exec.Cmd) error {
	hideDescriptors()
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return cmd.Start()
}

// hideDescriptors keeps commands from inheriting open files. Go sees to that for
// those that it opens, but the serial library does not, and a command with a reader's
// port could take its frames, or keep it busy after the gateway has gone.
func hideDescriptors() {
	open, _ := os.ReadDir("/dev/fd") // a failure here must not keep a door shut
	for _, entry := range open {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > syscall.Stderr {
			syscall.CloseOnExec(fd)
		}
	}
}

// terminate sends SIGTERM to a command and its children, and waits until all have
// ended. Those that are left after relockTime get SIGKILL.
func terminate(p *os.Process) (how string) {
	group := -p.Pid
	_ = syscall.Kill(group, syscall.SIGTERM) // which fails only if all have just ended
	deadline := time.Now().Add(relockTime)
	for time.Now().Before(deadline) {
		// As a container's first process, the gateway inherits the command's orphans,
		// which stay in the group until it has reaped them.
		_, _ = syscall.Wait4(group, nil, syscall.WNOHANG, nil)
		allEnded := syscall.Kill(group, 0) != nil // signal 0 only looks for the group
		if allEnded {
			return "with SIGTERM"
		}
		time.Sleep(groupPoll)
	}
	_ = syscall.Kill(group, syscall.SIGKILL)
	return fmt.Sprintf("with SIGTERM, and %v later with SIGKILL: its lock may be open", relockTime)
}
