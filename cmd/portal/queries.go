package main

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
)

func queriesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "queries", Short: "Manage named EPCIS queries, and the webhooks that subscribe to them",
		Example: `  portal queries add arrivals '{"EQ_bizStep": ["receiving"]}'
  portal queries subscribe arrivals https://app.example/hook`,
	}
	d := dataFlags(cmd)
	cmd.AddCommand(addQueryCommand(d), listQueriesCommand(d), showQueryCommand(d), deleteQueryCommand(d),
		subscribeCommand(d), listSubscriptionsCommand(d), unsubscribeCommand(d))
	return cmd
}

func addQueryCommand(d *data) *cobra.Command {
	return &cobra.Command{
		Use: "add NAME JSON", Short: "Add a named query, given as a JSON object of its parameters",
		Example: `  portal queries add arrivals '{"EQ_bizStep": ["receiving"]}'`, Args: cobra.ExactArgs(2),
		RunE: d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
			if err := service.AddNamedQuery(cmd.Context(), args[0], []byte(args[1])); err != nil {
				return err
			}
			return say(cmd, "added %s", args[0])
		}),
	}
}

func queryListing(cmd *cobra.Command) *cli.Listing[view.NamedQuery] {
	listing := &cli.Listing[view.NamedQuery]{
		Columns: []string{"name", "query"},
		Cells: func(q view.NamedQuery) []string {
			oneLine, _ := json.Marshal(q.Query) // which was parsed before it was stored
			return []string{q.Name, string(oneLine)}
		},
	}
	listing.AddFlag(cmd)
	return listing
}

func listQueriesCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List named queries",
		Example: "  portal queries list", Args: cobra.NoArgs,
	}
	listing := queryListing(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		all, err := service.NamedQueries(cmd.Context())
		if err != nil {
			return err
		}
		return printItems(cmd, listing, view.OfNamedQuery, all...)
	})
	return cmd
}

func showQueryCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "show NAME", Short: "Show one named query",
		Example: "  portal queries show arrivals", Args: cobra.ExactArgs(1),
	}
	listing := queryListing(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		q, err := service.NamedQuery(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		return printItems(cmd, listing, view.OfNamedQuery, q)
	})
	return cmd
}

func deleteQueryCommand(d *data) *cobra.Command {
	return &cobra.Command{
		Use: "delete NAME", Short: "Delete a named query, and end its subscriptions",
		Example: "  portal queries delete arrivals", Args: cobra.ExactArgs(1),
		RunE: d.runOnName((*admin.Service).DeleteNamedQuery, "deleted"),
	}
}
