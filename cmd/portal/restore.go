package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/fleet"
	"github.com/hip-portal/hip-portal/internal/view"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms/ntag424"
	"github.com/hip-portal/hip-portal/transforms/srac"
)

const lockedOut = "Each that was read even once since the backup is locked out, " +
	"until it is programmed with what 'portal tags export --epc EPC' now writes."

// setbacks say what a restore does to the tags whose state moves on with each read.
var setbacks = []struct{ transform, effect string }{
	{srac.Transform.Name, lockedOut},
	{srac.Legacy.Name, lockedOut},
	{ntag424.Transform.Name, "The URLs that each has given since the backup work once more, until its next read."},
}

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
		err := d.with(cmd.Context(), func(f fleet.Fleet) error { return printSetbacks(cmd, f.Store) })
		if err != nil {
			return fmt.Errorf("the backup is restored, but the tags at risk could not be counted: %w", err)
		}
		return nil
	}
	return cmd
}

// printSetbacks tells the operator what the restore has undone.
func printSetbacks(cmd *cobra.Command, store *storage.Store) error {
	// The restore's own entry follows that of the backup, unless the folder was a plain copy.
	changes, err := store.Changes(cmd.Context(), 0, 2)
	if err != nil {
		return err
	}
	restored := "restored"
	if len(changes) == 2 && changes[1].Action == "back up" {
		restored += " the backup of " + view.Time(changes[1].Time)
	}
	err = say(cmd, "%s; whatever was revoked, withdrawn or retired after the backup is valid again, "+
		"and whatever was added is unknown", restored)
	if err != nil {
		return err
	}
	counts, err := store.StatefulTags(cmd.Context())
	if err != nil {
		return err
	}
	for _, s := range setbacks {
		if counts[s.transform] == 0 {
			continue
		}
		if err := say(cmd, "%s tags at risk: %d. %s", s.transform, counts[s.transform], s.effect); err != nil {
			return err
		}
	}
	return nil
}
