package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
)

func TestTheTableCountsManyReaders(t *testing.T) {
	var g view.Gateway
	for i := range 512 {
		g.Readers = append(g.Readers, view.Reader{Name: fmt.Sprint("r/", i), Health: admin.Working})
	}
	g.Readers[300].Health, g.Readers[300].Fault = admin.Faulty, "unplugged"
	if got := gatewayCells(g, true)[4]; got != "r/300 (unplugged), 511 of 512 (ok)" {
		t.Errorf("the table has %q", got)
	}
	if got := strings.Count(gatewayCells(g, false)[4], "r/"); got != 512 {
		t.Errorf("the CSV names %d readers", got)
	}
	for i := range readersInTable {
		g.Readers[i].Health = admin.Silent
	}
	if got := gatewayCells(g, true)[4]; !strings.HasPrefix(got, "r/300 (unplugged), r/0 (silent)") {
		t.Errorf("beside silent readers, the table has %q", got)
	}
}
