package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
)

const lostKeyRemedy = "get another with 'portal gateways rotate'"

func gatewaysCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "gateways", Short: "Manage gateways and their keys",
		Example: "  portal gateways add dock-1 > dock-1.key",
	}
	d := dataFlags(cmd)
	cmd.AddCommand(addGatewayCommand(d), rotateGatewayCommand(d), revokeGatewayCommand(d), listGatewaysCommand(d),
		setPlaceCommand(d), showPlaceCommand(d))
	return cmd
}

func addGatewayCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "add NAME", Short: "Add a gateway, and print its key, once",
		Example: "  (umask 077; portal gateways add dock-1 > dock-1.key)", Args: cobra.ExactArgs(1),
	}
	place := placeFlags(cmd)
	cmd.RunE = d.runOrCreate(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		key, err := service.AddGateway(cmd.Context(), args[0], place().AppliedTo(admin.Place{}))
		if err != nil {
			return err
		}
		return reveal(cmd, key.Text(), lostKeyRemedy)
	})
	return cmd
}

func rotateGatewayCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "rotate NAME", Short: "Give a gateway a new key, and print it, once",
		Example: "  portal gateways rotate dock-1 --grace 1h > dock-1.key.new", Args: cobra.ExactArgs(1),
	}
	grace := cmd.Flags().Duration("grace", admin.NoGrace,
		"how long the old key stays valid; by default it ends at once")
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		key, err := service.RotateGateway(cmd.Context(), args[0], *grace)
		if err != nil {
			return err
		}
		return reveal(cmd, key.Text(), lostKeyRemedy)
	})
	return cmd
}

func revokeGatewayCommand(d *data) *cobra.Command {
	return &cobra.Command{
		Use: "revoke NAME", Short: "Revoke a gateway's keys",
		Example: "  portal gateways revoke dock-1", Args: cobra.ExactArgs(1),
		RunE: d.runOnName((*admin.Service).RevokeGateway, "revoked"),
	}
}

func listGatewaysCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List gateways, when they were last heard, and their readers",
		Long: `List gateways, when they were last heard, and their readers.

For a gateway with many readers, the table names only some that do not work, and
counts the rest. The formats csv and json name them all.`,
		Example: "  portal gateways list --format json", Args: cobra.NoArgs,
	}
	listing := &cli.Listing[view.Gateway]{
		Columns: []string{"name", "status", "last_heard", "address", "readers"},
		Cells: func(g view.Gateway) []string {
			return gatewayCells(g, cmd.Flag("format").Value.String() == "table")
		},
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		return printEach(cmd, listing, admin.All(cmd.Context(), service.Gateways), view.OfGateway)
	})
	return cmd
}

// readersInTable is the most readers of a gateway that the table names.
const readersInTable = 8

// gatewayCells names all of a gateway's readers, unless it is to be brief and they are many.
// It then names the first that do not work, and counts the rest.
func gatewayCells(g view.Gateway, brief bool) []string {
	named, counted := g.Readers, map[admin.Health]int{}
	if brief && len(g.Readers) > readersInTable {
		named = nil
		for _, r := range faultyFirst(g.Readers) {
			if r.Health != admin.Working && len(named) < readersInTable {
				named = append(named, r)
			} else {
				counted[r.Health]++
			}
		}
	}
	var readers []string
	for _, r := range named {
		state := string(r.Health)
		if r.Health == admin.Faulty {
			state = r.Fault
		}
		readers = append(readers, fmt.Sprintf("%s (%s)", r.Name, state))
	}
	for _, health := range []admin.Health{admin.Faulty, admin.Silent, admin.Working} {
		if counted[health] > 0 {
			readers = append(readers, fmt.Sprintf("%d of %d (%s)", counted[health], len(g.Readers), health))
		}
	}
	return []string{g.Name, g.Status.Status, cmp.Or(g.LastHeard, "never"), g.Address, strings.Join(readers, ", ")}
}

// faultyFirst keeps readers that are gone, such as mistyped ones, from hiding those that have a fault now.
func faultyFirst(readers []view.Reader) []view.Reader {
	var faulty, others []view.Reader
	for _, r := range readers {
		if r.Health == admin.Faulty {
			faulty = append(faulty, r)
		} else {
			others = append(others, r)
		}
	}
	return append(faulty, others...)
}
