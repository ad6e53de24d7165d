package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/gateway"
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

func TestADoorMayNameALineWhosePathEndsLikeAnAddressOrAnID(t *testing.T) {
	for _, line := range []string{"osdp:/dev/pts/3", "osdp:/dev/port=000000A2"} {
		doors := need.Must(parseDoors([]string{line + "=000000A1"}))
		if doors[gateway.Parent(line+"/1")] != 0xA1 {
			t.Errorf("%s: got %v", line, doors)
		}
	}
}
