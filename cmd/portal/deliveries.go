package main

import (
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func deliveriesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "deliveries", Short: "Watch the delivery of EPCIS events to webhooks and a repository", Example: "  portal deliveries list"}
	d := dataFlags(cmd)
	cmd.AddCommand(listDeliveriesCommand(d), listRefusedCommand(d), &cobra.Command{
		Use: "retry READ|all", Short: "Send events that the repository refused again",
		Example: "  portal deliveries retry all", Args: cobra.ExactArgs(1),
		RunE: d.run(changeRefused((*storage.Store).RetryRefused, "events to be sent again: %d")),
	}, &cobra.Command{
		Use: "discard READ|all", Short: "Give up events that the repository refused",
		Example: "  portal deliveries discard 1042", Args: cobra.ExactArgs(1),
		RunE: d.run(changeRefused((*storage.Store).DiscardRefused, "events discarded: %d")),
	}, &cobra.Command{
		Use: "delete ID", Short: "End a delivery, and forget how far it has got",
		Example: "  portal deliveries delete capture", Args: cobra.ExactArgs(1),
		RunE: d.run(func(cmd *cobra.Command, args []string, f admin.Fleet) error {
			if err := f.Store.DeleteDelivery(cmd.Context(), args[0]); err != nil {
				return err
			}
			return say(cmd, "deleted %s", args[0])
		}),
	})
	return cmd
}

func changeRefused(change func(*storage.Store, context.Context, int64) (int64, error), result string) action {
	return func(cmd *cobra.Command, args []string, f admin.Fleet) error {
		read, err := strconv.ParseInt(args[0], 10, 64)
		if args[0] != "all" && (err != nil || read < 1) {
			return cli.Usagef("%q is neither 'all' nor a read from 'portal deliveries refused'", args[0])
		}
		n, err := change(f.Store, cmd.Context(), read)
		if err != nil {
			return err
		}
		return say(cmd, result, n)
	}
}

func listDeliveriesCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List deliveries, with their backlogs and faults", Example: "  portal deliveries list --format json", Args: cobra.NoArgs}
	listing := cli.Listing[view.Delivery]{
		Columns: []string{"id", "query", "destination", "backlog", "set_aside", "last_delivered", "fault"},
		Cells: func(v view.Delivery) []string {
			return []string{v.ID, v.Query, v.Destination, fmt.Sprint(v.Backlog), fmt.Sprint(v.SetAside), cmp.Or(v.LastDelivered, "never"), v.Fault}
		},
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, f admin.Fleet) error {
		deliveries, err := f.Store.Deliveries(cmd.Context())
		if err != nil {
			return err
		}
		return listing.Print(cmd.OutOrStdout(), func(add func(view.Delivery) error) error { return addAll(add, deliveries, view.OfDelivery) })
	})
	return cmd
}

func listRefusedCommand(d *data) *cobra.Command {
	const pageSize = 1000
	cmd := &cobra.Command{Use: "refused", Short: "List the events that the repository refused", Example: "  portal deliveries refused", Args: cobra.NoArgs}
	listing := cli.Listing[view.RefusedEvent]{
		Columns: []string{"read", "epc", "gateway", "time", "retrying", "reason"},
		Cells: func(e view.RefusedEvent) []string {
			return []string{fmt.Sprint(e.Read), e.EPC.URI, e.Gateway, e.Time, fmt.Sprint(e.Retrying), e.Reason}
		},
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, f admin.Fleet) error {
		return listing.Print(cmd.OutOrStdout(), func(add func(view.RefusedEvent) error) error {
			for after := int64(0); ; {
				refused, err := f.Store.RefusedEvents(cmd.Context(), after, pageSize)
				if err == nil {
					err = addAll(add, refused, view.OfRefusedEvent)
				}
				if err != nil || len(refused) < pageSize {
					return err
				}
				after = refused[pageSize-1].ReadID
			}
		})
	})
	return cmd
}
