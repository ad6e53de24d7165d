// Package e2e tests the built programs, as their users run them.
package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestMain(m *testing.M) { os.Exit(run(m)) }

// run puts both programs on the PATH, with the race detector if the tests have it.
func run(m *testing.M) int {
	if need.InNamespace() { // The run that made the namespace has built them already.
		return m.Run()
	}
	bin := need.Must(os.MkdirTemp("", "hip-portal-e2e-"))
	defer os.RemoveAll(bin)
	args := []string{"build", "-o", bin + string(filepath.Separator)}
	info, _ := debug.ReadBuildInfo()
	if slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	build := exec.Command("go", append(args, "../cmd/...")...) //nolint:noctx // TestMain has no context
	if out, err := build.CombinedOutput(); err != nil {
		fmt.Printf("%v\n%s", err, out)
		return 1
	}
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(name, "PORTAL_") || strings.HasPrefix(name, "GATEWAY_") {
			os.Unsetenv(name)
		}
	}
	os.Setenv("PATH", bin+string(filepath.ListSeparator)+os.Getenv("PATH"))
	os.Setenv("GORACE", "atexit_sleep_ms=0 halt_on_error=1")
	return m.Run()
}

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("PORTAL_DATA", filepath.Join(env.WorkDir, "data"))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits STATUS PROGRAM ARGUMENT...
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				if err := ts.Exec(args[1], args[2:]...); fmt.Sprint(err) != "exit status "+args[0] {
					ts.Fatalf("got %v, want exit status %s", err, args[0])
				}
			},
			// private FILE
			"private": func(ts *testscript.TestScript, _ bool, args []string) {
				if mode := need.Must(os.Stat(ts.MkAbs(args[0]))).Mode(); mode != 0o600 {
					ts.Fatalf("%s has mode %v", args[0], mode)
				}
			},
		},
	})
}
