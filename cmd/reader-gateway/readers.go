package main

import (
	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
)

func readersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "readers",
		Short:   "List PC/SC readers and serial ports, as values for --reader",
		Example: "  reader-gateway readers",
		Args:    cobra.NoArgs,
	}
	listing := &cli.Listing[reader.Attached]{
		Columns: []string{"reader", "card"},
		Cells:   func(a reader.Attached) []string { return []string{a.Spec, a.Card} },
	}
	listing.AddFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		warn := func(err error) { cmd.PrintErrln("warning:", err) }
		return listing.Print(cmd.OutOrStdout(), func(add func(reader.Attached) error) error {
			for _, a := range allKinds(new(sim.Settings)).attached(cmd.Context(), warn) {
				if err := add(a); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return cmd
}
