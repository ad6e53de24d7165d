package main

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

// listPage is how many rows a listing fetches at once.
const listPage = 5000

func tagsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "tags", Short: "Manage tags", Example: "  portal tags import tags.csv\n  portal tags list"}
	d := dataFlags(cmd)
	cmd.AddCommand(importCommand(d), enrollCommand(d), exportCommand(d), listTagsCommand(d), showTagCommand(d),
		labelTagCommand(d), revokeTagCommand(d), resetTagCommand(d))
	return cmd
}

func tagListing(cmd *cobra.Command) *cli.Listing[view.Tag] {
	l := &cli.Listing[view.Tag]{
		Columns: []string{"epc", "uri", "transform", "status", "created_at", "number", "label"},
		Cells: func(t view.Tag) []string {
			return []string{t.EPC.Hex, t.EPC.URI, t.Transform, t.Status.Status, t.CreatedAt, strconv.FormatInt(t.Number, 10), t.Label}
		},
	}
	l.AddFlag(cmd)
	return l
}

func listTagsCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List tags, in the order of enrolment",
		Example: "  portal tags list --format json", Args: cobra.NoArgs,
	}
	listing := tagListing(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, f admin.Fleet) error {
		return listing.Print(cmd.OutOrStdout(), func(add func(view.Tag) error) error {
			for after := int64(0); ; {
				tags, err := f.Store.Tags(cmd.Context(), after, listPage)
				if err != nil || len(tags) == 0 {
					return err
				}
				if err := addAll(add, tags, view.OfTag); err != nil {
					return err
				}
				after = tags[len(tags)-1].ID
			}
		})
	})
	return cmd
}

func showTagCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "show EPC", Short: "Show one tag",
		Example: "  portal tags show 3074257BF7194E4000001A85", Args: cobra.ExactArgs(1),
	}
	listing := tagListing(cmd)
	cmd.RunE = d.runOnTag(func(_ context.Context, _ admin.Fleet, tag storage.Tag) error {
		return listing.Print(cmd.OutOrStdout(), func(add func(view.Tag) error) error { return add(view.OfTag(tag)) })
	})
	return cmd
}

func labelTagCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "label EPC LABEL", Short: "Give a tag another label, or none for ''",
		Example: "  portal tags label 3074257BF7194E4000001A85 'Visitor 3'", Args: cobra.ExactArgs(2),
	}
	cmd.RunE = d.runOnTag(func(ctx context.Context, f admin.Fleet, tag storage.Tag) error {
		label := cmd.Flags().Arg(1)
		if err := f.Label(ctx, tag.EPC, label); err != nil {
			return err
		}
		return say(cmd, "labelled %s %q", tag.EPC, label)
	})
	return cmd
}

func revokeTagCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "revoke EPC", Short: "Revoke a tag, for good",
		Long: `Revoke a tag, for good. Its reads are kept, and its EPC can be enrolled anew with another secret.

'portal tags label' changes a label, and 'portal doors withdraw' closes one door. Both can be undone.`,
		Example: "  portal tags revoke 3074257BF7194E4000001A85", Args: cobra.ExactArgs(1),
	}
	cmd.RunE = d.runOnTag(func(ctx context.Context, f admin.Fleet, tag storage.Tag) error {
		if err := f.Store.RevokeTag(ctx, tag.EPC); err != nil {
			return err
		}
		return say(cmd, "revoked %s", tag.EPC)
	})
	return cmd
}

func resetTagCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "reset EPC", Short: "Forget the counter of an ntag424 tag that has been wiped",
		Long: `Forget the counter of an ntag424 tag that has been wiped.

Its old URLs then work again, until the counter has passed them. Only if others
may hold such URLs, give the tag new keys instead: that takes a revocation, which
is final, and a new import.`,
		Example: "  portal tags reset 3074257BF7194E4000001A85", Args: cobra.ExactArgs(1),
	}
	cmd.RunE = d.runOnTag(func(ctx context.Context, f admin.Fleet, tag storage.Tag) error {
		if err := f.Reset(ctx, tag.EPC); err != nil {
			return err
		}
		return say(cmd, "reset %s; its old URLs work again until its counter has passed them", tag.EPC)
	})
	return cmd
}

// runOnTag is run for a command whose first argument is an EPC.
func (d *data) runOnTag(use func(context.Context, admin.Fleet, storage.Tag) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		id, err := admin.ParseEPC(args[0])
		if err != nil {
			return cli.Usage(err)
		}
		return d.with(cmd.Context(), func(f admin.Fleet) error {
			tag, err := f.Find(cmd.Context(), id)
			if err != nil {
				return err
			}
			return use(cmd.Context(), f, tag)
		})
	}
}

func findTag(ctx context.Context, f admin.Fleet, text string) (storage.Tag, error) {
	id, err := admin.ParseEPC(text)
	if err != nil {
		return storage.Tag{}, cli.Usage(err)
	}
	return f.Find(ctx, id)
}
