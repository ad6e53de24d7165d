package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func doorsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "doors", Short: "Manage doors, and who may enter",
		Long: `Manage doors, and who may enter.

Wherever a command takes the ID of a door that exists, its label will do.`,
		Example: `  portal doors add 0000A001 --label 'Front door' --gateway lobby
  portal doors allow 'Front door' --group staff --schedule office`,
	}
	d := dataFlags(cmd)
	cmd.AddCommand(addDoorCommand(d), setDoorCommand(d), removeDoorCommand(d), listDoorsCommand(d),
		allowCommand(d), disallowCommand(d), rulesCommand(d), checkCommand(d),
		showDoorCommand(d), grantCommand(d), withdrawCommand(d), unlockCommand(d))
	return cmd
}

// doorFlags adds the flags of a door's settings. The function returns those that were given.
func doorFlags(cmd *cobra.Command) func() admin.DoorSettings {
	flags := cmd.Flags()
	label := flags.String("label", "", "what people call the door")
	limit := flags.Duration("time-limit", admin.DefaultTimeLimit, "how long an OpenBouncer tag may take to answer")
	gateways := flags.StringSlice("gateway", nil, "let only these gateways serve the door (repeatable)")
	anyGateway := flags.Bool("any-gateway", false, "let every gateway serve the door, as a new door does")
	cmd.MarkFlagsMutuallyExclusive("gateway", "any-gateway")
	return func() admin.DoorSettings {
		return admin.DoorSettings{
			Label:      ifGiven(cmd, "label", label),
			TimeLimit:  ifGiven(cmd, "time-limit", limit),
			Gateways:   ifGiven(cmd, "gateway", gateways),
			AnyGateway: *anyGateway,
		}
	}
}

func addDoorCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "add ID", Short: "Add a door, whose ID is 8 hex digits",
		Example: "  portal doors add 0000A001 --label 'Front door' --gateway lobby", Args: cobra.ExactArgs(1),
	}
	settings := doorFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, err := admin.ParseDoor(args[0])
		if err != nil {
			return cli.Usage(err)
		}
		return d.withOrCreate(cmd, func(service *admin.Service) error {
			door, err := service.AddDoor(cmd.Context(), id, settings())
			if err != nil {
				return err
			}
			return sayDoor(cmd, service, door)
		})
	}
	return cmd
}

func setDoorCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "set ID", Short: "Change a door's label, time limit or gateways",
		Example: "  portal doors set 0000A001 --time-limit 2ms", Args: cobra.ExactArgs(1),
	}
	settings := doorFlags(cmd)
	cmd.RunE = d.runOnDoor(func(ctx context.Context, service *admin.Service, id transforms.DoorID) error {
		door, err := service.ChangeDoor(ctx, id, settings())
		if err != nil {
			return err
		}
		return sayDoor(cmd, service, door)
	})
	return cmd
}

func removeDoorCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "remove ID", Short: "Remove a door, with its rules and grants",
		Example: "  portal doors remove 0000A001", Args: cobra.ExactArgs(1),
	}
	cmd.RunE = d.runOnDoor(func(ctx context.Context, service *admin.Service, id transforms.DoorID) error {
		if err := service.RemoveDoor(ctx, id); err != nil {
			return err
		}
		return say(cmd, "removed %s", id)
	})
	return cmd
}

func sayDoor(cmd *cobra.Command, service *admin.Service, door storage.Door) error {
	if cmd.Flags().Changed("label") && door.Label != "" {
		found, err := service.FindDoor(cmd.Context(), door.Label)
		if admin.KindOf(err) == admin.Invalid || err == nil && uint32(found) != door.ID {
			warn(cmd, "That label is also another door's label or ID, so commands need this door's ID.")
		}
	}
	v := view.OfDoor(door)
	return say(cmd, "door %s: time limit %v, gateways: %s", v.ID, door.TimeLimit, servedBy(v))
}

func servedBy(d view.Door) string {
	switch {
	case d.AnyGateway:
		return "(any)"
	case len(d.Gateways) == 0:
		return "(none)"
	}
	return strings.Join(d.Gateways, " ")
}

func listDoorsCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List doors", Example: "  portal doors list", Args: cobra.NoArgs}
	listing := &cli.Listing[view.Door]{
		Columns: []string{"id", "time_limit_us", "gateways", "label"},
		Cells:   func(d view.Door) []string { return []string{d.ID, fmt.Sprint(d.TimeLimit), servedBy(d), d.Label} },
	}
	listing.AddFlag(cmd)
	// This is not called --label, whose variable in the environment is for the doors that are added.
	text := cmd.Flags().String("search", "", "only the doors whose label contains this `text`, in any case")
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		doors := func(ctx context.Context, p admin.Paging) (admin.Page[storage.Door], error) {
			return service.Doors(ctx, *text, p)
		}
		return printEach(cmd, listing, admin.All(cmd.Context(), doors), view.OfDoor)
	})
	return cmd
}
