package main

import (
	"context"
	"os"
	"os/user"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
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
	cmd.RunE = dataFlags(cmd).run(func(cmd *cobra.Command, _ []string, f admin.Fleet) error {
		return listing.Print(cmd.OutOrStdout(), func(add func(view.Change) error) error {
			for before := int64(0); ; {
				changes, err := f.Store.Changes(cmd.Context(), before, listPage)
				if err != nil || len(changes) == 0 {
					return err
				}
				if err := addAll(add, changes, view.OfChange); err != nil {
					return err
				}
				before = changes[len(changes)-1].ID
			}
		})
	})
	return cmd
}

// asOperator puts a command's changes down to the account that runs it.
func asOperator(ctx context.Context) context.Context {
	name := strconv.Itoa(os.Getuid())
	if account, err := user.Current(); err == nil {
		name = account.Username
	}
	host, _ := os.Hostname()
	return storage.WithActor(ctx, "user "+name+"@"+host)
}
