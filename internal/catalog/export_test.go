package catalog

import (
	"slices"
	"testing"

	"github.com/hip-portal/hip-portal/transforms"
)

// Add puts one more entry into the list, until the test ends. The test must not run in
// parallel with another that uses the catalog.
func Add(t *testing.T, transform transforms.Transform, newPortal func(Host) transforms.Portal) {
	before := entries
	entries = append(slices.Clone(entries), entry{transform, newPortal})
	t.Cleanup(func() { entries = before })
}
