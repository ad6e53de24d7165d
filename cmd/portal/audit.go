package main

import (
	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
)

func auditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "audit", Short: "List who has changed what, the newest first",
		Example: "  portal audit --format json", Args: cobra.NoArgs,
	}
	listing := &cli.Listing[view.Change]{
		Columns: []string{"time", "actor", "action", "subject"},
		Cells:   func(c view.Change) []string { return []string{c.Time, c.Actor, c.Action, c.Subject} },
	}
	listing.AddFlag(cmd)
	cmd.RunE = dataFlags(cmd).run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		return printEach(cmd, listing, admin.All(cmd.Context(), service.Changes), view.OfChange)
	})
	return cmd
}
