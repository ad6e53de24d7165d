package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "restore FOLDER", Short: "Fill a new data folder or an empty database from a backup",
		Example: "  portal restore /var/backups/portal-monday --db postgres://portal@db.example/portal",
		Args:    cobra.ExactArgs(1),
	}
	d := dataFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := d.check(); err != nil {
			return err
		}
		if err := storage.Restore(cmd.Context(), args[0], d.Config); err != nil {
			return err
		}
		d.announce(cmd)
		err := d.with(cmd.Context(), func(f admin.Fleet) error { return printSetbacks(cmd, f) })
		if err != nil {
			return fmt.Errorf("the backup is restored, but the tags at risk could not be counted: %w", err)
		}
		return nil
	}
	return cmd
}

// printSetbacks tells the operator what the restore has undone.
func printSetbacks(cmd *cobra.Command, f admin.Fleet) error {
	// The newest entry is the restore's own. Before it comes that of the backup or, in a
	// plain copy of a data folder, that of the last change.
	changes, err := f.Store.Changes(cmd.Context(), 0, 2)
	if err != nil {
		return err
	}
	restored := "restored"
	if len(changes) == 2 {
		restored += " a backup whose audit trail ends at " + view.Time(changes[1].Time)
	}
	err = say(cmd, "%s; whatever was revoked, withdrawn or retired after the backup is valid again, "+
		"and whatever was added is unknown", restored)
	if err != nil {
		return err
	}
	counts, err := f.Store.StatefulTags(cmd.Context())
	if err != nil {
		return err
	}
	for _, half := range f.Halves {
		if half.AfterRestore == "" || counts[half.Name] == 0 {
			continue
		}
		if err := say(cmd, "%s tags at risk: %d. %s", half.Name, counts[half.Name], half.AfterRestore); err != nil {
			return err
		}
	}
	return nil
}
