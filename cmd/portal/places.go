package main

import (
	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/storage"
)

type placeFlag struct {
	value       *string
	name, usage string
}

func placeFlags(p *storage.Place) []placeFlag {
	return []placeFlag{
		{&p.ReadPoint, "read-point", "the readPoint of its EPCIS events, a URI"},
		{&p.BizLocation, "biz-location", "their bizLocation, a URI"},
		{&p.BizStep, "biz-step", "their bizStep, such as receiving"},
		{&p.Disposition, "disposition", "their disposition, such as in_progress"},
		{&p.TimeZone, "time-zone", "their IANA time zone; UTC if empty"},
	}
}

func setGatewayCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "set NAME", Short: "Change what a gateway's future EPCIS events say",
		Example: "  portal gateways set dock-1 --biz-step receiving --time-zone America/Chicago", Args: cobra.ExactArgs(1),
	}
	for _, f := range placeFlags(new(storage.Place)) {
		cmd.Flags().StringVar(f.value, f.name, "", f.usage)
	}
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, f admin.Fleet) error {
		place, err := f.Store.Place(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		for _, field := range placeFlags(&place) {
			if flag := cmd.Flag(field.name); flag.Changed || flag.Value.String() != "" {
				*field.value = flag.Value.String()
			}
		}
		if err := f.SetPlace(cmd.Context(), args[0], place); err != nil {
			return err
		}
		return say(cmd, "set %s", args[0])
	})
	return cmd
}
