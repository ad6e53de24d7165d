package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/taglist"
)

func exportCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "export",
		Short:   "Write all active tags, with their secrets, to a tag file",
		Example: "  portal tags export --out tags.csv",
		Args:    cobra.NoArgs,
	}
	out := outFlag(cmd)
	only := cmd.Flags().String("epc", "", "write only the tag with this `EPC`")
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		export, err := chooseExport(cmd.Context(), service, *only)
		if err != nil {
			return fmt.Errorf("--epc: %w", err)
		}
		var count int64
		err = writeTagFile(*out, func(file *taglist.File) (err error) {
			count, err = export(cmd.Context(), file)
			return err
		})
		if err != nil {
			return err
		}
		return say(cmd, "%d exported to %s", count, *out)
	})
	return cmd
}

// An export writes tags, and returns their number.
type export = func(context.Context, admin.Sink) (int64, error)

// chooseExport returns the export of the tag with this EPC, or of all if it is empty. A
// wrong EPC is thus refused before any file is made.
func chooseExport(ctx context.Context, service *admin.Service, only string) (export, error) {
	if only == "" {
		return service.ExportTags, nil
	}
	id, err := admin.ParseEPC(only)
	if err != nil {
		return nil, err
	}
	tag, err := service.Tag(ctx, id)
	return func(ctx context.Context, sink admin.Sink) (int64, error) { return service.ExportTag(ctx, tag, sink) }, err
}
