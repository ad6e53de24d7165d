package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
)

func unlockCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "unlock ID", Short: "Unlock a door once, from here",
		Long: `Unlock a door once, for as long as a badge would. It exits with 0 only if its gateway confirms.

A request that no gateway takes within 3 s is withdrawn, and opens nothing later. Ctrl-C withdraws it sooner.`,
		Example: "  portal doors unlock 'Front door'", Args: cobra.ExactArgs(1),
	}
	listing := &cli.Listing[view.Unlock]{
		Columns: []string{"request", "door", "outcome", "gateway", "explanation"},
		Cells: func(u view.Unlock) []string {
			return []string{u.Request, u.Door, u.Outcome, u.Gateway, u.Explanation}
		},
		Prose: func(u view.Unlock) string { return strings.ReplaceAll(u.Outcome, "_", " ") + ": " + u.Explanation },
	}
	listing.AddFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		request := admin.UnlockRequest{Door: args[0], Asked: time.Now()}
		return d.with(cmd.Context(), func(service *admin.Service) error {
			unlock, err := service.UnlockDoor(cmd.Context(), request)
			if err != nil {
				return err
			}
			if err := printItems(cmd, listing, view.OfUnlock, unlock); err != nil {
				return err
			}
			if unlock.Outcome != admin.UnlockConfirmed {
				return cli.ErrSaid
			}
			return nil
		})
	}
	return cmd
}
