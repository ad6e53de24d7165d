package main

import (
	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/pcsc"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/stream"
)

type attached struct {
	Reader string `json:"reader"`
	// Card is empty for a serial port, which is not opened to find out.
	Card string `json:"card,omitempty"`
}

func readersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "readers", Short: "List PC/SC readers and serial ports, as values for --reader",
		Example: "  reader-gateway readers", Args: cobra.NoArgs,
	}
	listing := &cli.Listing[attached]{
		Columns: []string{"reader", "card"},
		Cells:   func(a attached) []string { return []string{a.Reader, a.Card} },
	}
	listing.AddFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return listing.Print(cmd.OutOrStdout(), func(add func(attached) error) error {
			for _, a := range findAttached(cmd) {
				if err := add(a); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return cmd
}

// findAttached only warns of a kind that cannot be listed: few machines have both.
func findAttached(cmd *cobra.Command) (all []attached) {
	readers, err := pcsc.List(cmd.Context())
	if err != nil {
		cmd.PrintErrln("warning: no PC/SC readers:", err)
	}
	for _, r := range readers {
		a := attached{"pcsc:" + r.Name, "absent"}
		if r.Card {
			a.Card = "present"
		}
		all = append(all, a)
	}
	ports, err := stream.Ports()
	if err != nil {
		cmd.PrintErrln("warning: no serial ports:", err)
	}
	for _, port := range ports {
		all = append(all, attached{Reader: "serial:" + port})
	}
	return all
}
