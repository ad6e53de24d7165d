package main

import (
	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "init", Short: "Create the database and its key file, unless they exist",
		Long: `Create the database and its key file, unless they exist.

'serve' and the commands that add something do that too. All others need the
data to be there.`,
		Example: "  portal init --data ./data", Args: cobra.NoArgs,
	}
	cmd.RunE = dataFlags(cmd).runOrCreate(func(*cobra.Command, []string, *admin.Service) error { return nil })
	return cmd
}
