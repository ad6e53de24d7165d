//go:build !unix

package gateway

import (
	"os"
	"os/exec"
)

func startAlone(cmd *exec.Cmd) error { return cmd.Start() }

// terminate ends only the command itself, and without a warning: this system has
// no signals.
func terminate(p *os.Process) (how string) {
	_ = p.Kill() // which fails only if it has just ended
	return "at once"
}
