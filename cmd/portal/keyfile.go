package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

func keyFileCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "key-file", Short: "Rotate the key file",
		Example: "  portal key-file add new.key\n  mv new.key data/portal.key\n  portal key-file retire",
	}
	d := dataFlags(cmd)
	cmd.AddCommand(&cobra.Command{
		Use: "add FILE", Short: "Create another key file that opens the database",
		Example: "  portal key-file add new.key", Args: cobra.ExactArgs(1),
		RunE: d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
			if err := service.AddKeyFile(cmd.Context(), args[0]); err != nil {
				return err
			}
			return say(cmd, "%s now opens the database too: put it in place of every portal's key file, "+
				"then run 'portal key-file retire' with it", args[0])
		}),
	}, &cobra.Command{
		Use: "retire", Short: "Make every key file useless but the newest, which this command must use",
		Example: "  portal key-file retire", Args: cobra.NoArgs,
		RunE: d.run(d.removeKeyFiles((*admin.Service).RetireKeyFiles, "retired")),
	}, &cobra.Command{
		Use: "cancel", Short: "Make useless the key files that were added after the one that this command uses",
		Long: `Make useless the key files that were added after the one that this command uses.

That undoes 'key-file add'. A portal that has such a file in place cannot start again.`,
		Example: "  portal key-file cancel", Args: cobra.NoArgs,
		RunE: d.run(d.removeKeyFiles((*admin.Service).CancelKeyFiles, "cancelled")),
	})
	return cmd
}

// removeKeyFiles returns the action of retire or cancel. done is the word for what it has done.
func (d *data) removeKeyFiles(remove func(*admin.Service, context.Context) (int64, error), done string) action {
	return func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		ctx := cmd.Context()
		wasInPlace := d.opensWithDefaultKeyFile(ctx)
		removed, err := remove(service, ctx)
		if removed > 0 && wasInPlace && !d.opensWithDefaultKeyFile(ctx) {
			cmd.PrintErrf("warning: the data folder's portal.key does not open the database any more: "+
				"put %s in its place before a portal restarts\n", d.KeyFile)
		}
		if err != nil {
			return err
		}
		copies := "earlier backups"
		if d.URL != "" {
			copies = "earlier backups, and PostgreSQL's WAL while it is kept,"
		}
		return say(cmd, "%d %s; %s still open with the key files of their time", removed, done, copies)
	}
}
