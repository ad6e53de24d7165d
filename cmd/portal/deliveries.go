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
)

func deliveriesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "deliveries", Short: "Watch the delivery of EPCIS events to webhooks and a repository",
		Example: "  portal deliveries list",
	}
	d := dataFlags(cmd)
	cmd.AddCommand(listDeliveriesCommand(d), listRefusedCommand(d), &cobra.Command{
		Use: "retry READ|all", Short: "Send events again that the repository refused or did not confirm",
		Example: "  portal deliveries retry all", Args: cobra.ExactArgs(1),
		RunE: d.run(changeRefused((*admin.Service).RetryRefused, "events to be sent again")),
	}, &cobra.Command{
		Use: "discard READ|all", Short: "Give up events that are set aside",
		Example: "  portal deliveries discard 1042", Args: cobra.ExactArgs(1),
		RunE: d.run(changeRefused((*admin.Service).DiscardRefused, "events discarded")),
	}, &cobra.Command{
		Use: "delete ID", Short: "End a delivery, and forget how far it has got",
		Example: "  portal deliveries delete capture", Args: cobra.ExactArgs(1),
		RunE: d.runOnName((*admin.Service).DeleteDelivery, "deleted"),
	})
	return cmd
}

// changeRefused returns the action of retry or discard, which prints a count of the events.
func changeRefused(change func(*admin.Service, context.Context, int64) (int64, error), counted string) action {
	return func(cmd *cobra.Command, args []string, service *admin.Service) error {
		read, err := parseRefusedRead(args[0])
		if err != nil {
			return err
		}
		n, err := change(service, cmd.Context(), read)
		if err != nil {
			return err
		}
		return say(cmd, "%s: %d", counted, n)
	}
}

func parseRefusedRead(text string) (int64, error) {
	if text == "all" {
		return admin.AllRefused, nil
	}
	read, err := strconv.ParseInt(text, 10, 64)
	if err != nil || read < 1 {
		return 0, cli.Usagef("%q is neither 'all' nor a read from 'portal deliveries refused'", text)
	}
	return read, nil
}

func deliveryListing(cmd *cobra.Command) *cli.Listing[view.Delivery] {
	listing := &cli.Listing[view.Delivery]{
		Columns: []string{
			"id", "query", "destination", "backlog", "set_aside", "last_delivered", "fault",
			"epc_format", "schedule", "report_if_empty", "next_run", "waiting",
		},
		Cells: func(v view.Delivery) []string {
			last := cmp.Or(v.LastDelivered, "never")
			return []string{
				v.ID, v.Query, v.Destination, fmt.Sprint(v.Backlog), fmt.Sprint(v.SetAside), last, v.Fault,
				v.EPCFormat, v.Schedule, fmt.Sprint(v.ReportIfEmpty), v.NextRun, fmt.Sprint(v.Waiting),
			}
		},
	}
	listing.AddFlag(cmd)
	return listing
}

func listDeliveriesCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List deliveries, with their backlogs and faults",
		Example: "  portal deliveries list --format json", Args: cobra.NoArgs,
	}
	listing := deliveryListing(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		all, err := service.Deliveries(cmd.Context())
		if err != nil {
			return err
		}
		return printItems(cmd, listing, view.OfDelivery, all...)
	})
	return cmd
}

func listRefusedCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "refused", Short: "List the events that the repository refused or did not confirm",
		Example: "  portal deliveries refused", Args: cobra.NoArgs,
	}
	listing := &cli.Listing[view.RefusedEvent]{
		Columns: []string{"read", "epc", "gateway", "time", "retrying", "reason"},
		Cells: func(e view.RefusedEvent) []string {
			return []string{fmt.Sprint(e.Read), e.EPC.URI, e.Gateway, e.Time, fmt.Sprint(e.Retrying), e.Reason}
		},
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		return printEach(cmd, listing, admin.All(cmd.Context(), service.RefusedEvents), view.OfRefusedEvent)
	})
	return cmd
}
