package main

import (
	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "backup FOLDER", Short: "Copy the database and the key file into a new folder",
		Long: `Copy the database and the key file into a new folder, while portals run.

Whoever has both files can clone every tag, so store them apart.`,
		Example: "  portal backup /var/backups/portal-monday", Args: cobra.ExactArgs(1),
	}
	d := dataFlags(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		if err := service.Backup(cmd.Context(), args[0]); err != nil {
			return err
		}
		return say(cmd, "backed up to %s", args[0])
	})
	return cmd
}
