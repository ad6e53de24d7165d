package main

import (
	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
)

// placeFlags adds a flag for each part of a place. The function returns those that were given.
func placeFlags(cmd *cobra.Command) func() admin.PlaceChange {
	flags := cmd.Flags()
	readPoint := flags.String("read-point", "", "the readPoint of its EPCIS events, a URI")
	bizLocation := flags.String("biz-location", "", "their bizLocation, a URI")
	bizStep := flags.String("biz-step", "", "their bizStep, such as receiving")
	disposition := flags.String("disposition", "", "their disposition, such as in_progress")
	timeZone := flags.String("time-zone", "", "their IANA time zone; UTC if empty")
	return func() admin.PlaceChange {
		return admin.PlaceChange{
			ReadPoint:   ifGiven(cmd, "read-point", readPoint),
			BizLocation: ifGiven(cmd, "biz-location", bizLocation),
			BizStep:     ifGiven(cmd, "biz-step", bizStep),
			Disposition: ifGiven(cmd, "disposition", disposition),
			TimeZone:    ifGiven(cmd, "time-zone", timeZone),
		}
	}
}

func setPlaceCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "set NAME", Short: "Change what a gateway's future EPCIS events say",
		Example: "  portal gateways set dock-1 --biz-step receiving --time-zone America/Chicago",
		Args:    cobra.ExactArgs(1),
	}
	change := placeFlags(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		if err := service.ChangePlace(cmd.Context(), args[0], change()); err != nil {
			return err
		}
		return say(cmd, "set %s", args[0])
	})
	return cmd
}

func showPlaceCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "show NAME", Short: "Show what a gateway's EPCIS events say",
		Example: "  portal gateways show dock-1", Args: cobra.ExactArgs(1),
	}
	listing := &cli.Listing[view.Place]{
		Columns: []string{"read_point", "biz_location", "biz_step", "disposition", "time_zone"},
		Cells: func(p view.Place) []string {
			return []string{p.ReadPoint, p.BizLocation, p.BizStep, p.Disposition, p.TimeZone}
		},
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		place, err := service.Place(cmd.Context(), args[0], admin.FailIfUnknown)
		if err != nil {
			return err
		}
		return printItems(cmd, listing, view.OfPlace, place)
	})
	return cmd
}
