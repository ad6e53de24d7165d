package pcsc

import (
	"fmt"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

// A health passes on the reports under one name, without repetitions.
type health struct {
	host reader.Host
	name string
	last string
}

func (h *health) report(fault error) {
	if text := fmt.Sprint(fault); text != h.last {
		h.last = text
		h.host.Report(h.name, fault)
	}
}
