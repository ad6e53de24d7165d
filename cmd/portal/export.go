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
		var count int64
		err := writeTagFile(*out, func(file *taglist.File) (err error) {
			count, err = export(cmd.Context(), service, *only, file)
			return err
		})
		if err != nil {
			return err
		}
		return say(cmd, "%d exported to %s", count, *out)
	})
	return cmd
}

// export writes the tag with this EPC, or all if it is empty.
func export(ctx context.Context, service *admin.Service, only string, file *taglist.File) (int64, error) {
	if only == "" {
		return service.ExportTags(ctx, file)
	}
	id, err := admin.ParseEPC(only)
	if err != nil {
		return 0, fmt.Errorf("--epc: %w", err)
	}
	return service.ExportTag(ctx, id, file)
}
