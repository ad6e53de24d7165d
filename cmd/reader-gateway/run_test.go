package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestAVariableKeepsEachReadersOptions(t *testing.T) {
	specs := []string{
		`osdp:/dev/port=2,address=1,keys=C:\line.keys,strike=2.0,contact=2.0:inverted,exit=2.1`,
		"osdp:[::1]:4001,address=3,cards=no",
		"pcsc:",
	}
	if got := joinOptions(strings.Split(strings.Join(specs, ","), ",")); !slices.Equal(got, specs) {
		t.Errorf("got %q", got)
	}
}

// All of these end before a port is opened or a portal is asked.
func TestWrongCallsAboutWiredDoors(t *testing.T) {
	t.Chdir(t.TempDir())
	need.NoError(t, os.WriteFile("key", []byte(relay.NewKey().Text()), 0o600))
	need.NoError(t, os.WriteFile("keys", []byte("1 "+strings.Repeat("A1", 16)+"\n2 "+strings.Repeat("A2", 16)), 0o600))
	const (
		line   = "osdp:./port=7/3" // whose end looks like an ID and an address
		first  = "--reader " + line + ",address=1,keys=keys,strike=0 "
		second = "--reader " + line + ",address=2,strike=1.0 --door " + line + "/2=000000A2"
		door   = "--door " + line + "=000000A1 "
	)
	for flags, want := range map[string]string{
		first + "--open-for 1s":                      "add --door " + line + "/1=ID",
		first + door + second:                        "output 0 is wired to two doors",
		first + "--door osdp:./port=7=000000A1":      "no reader is called",
		first + door + "--held-open-after 0":         "above 0 and at most 24h",
		first + door + "--lock true":                 "--lock needs --unlock",
		first + door + "--alarm-file .":              "not a plain file",
		"--reader sim:tags.csv --held-open-after 1m": "needs a door contact",
	} {
		cmd := runCommand()
		cmd.SilenceErrors, cmd.SilenceUsage = true, true
		cmd.SetArgs(strings.Fields("--portal 127.0.0.1:1 --key-file key " + flags))
		if err := cmd.ExecuteContext(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", flags, err, want)
		}
	}
}
