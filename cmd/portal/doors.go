package main

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

func doorsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "doors", Short: "Manage doors, and who may enter", Example: "  portal doors add 0000A001 --gateway lobby"}
	d := dataFlags(cmd)
	cmd.AddCommand(
		saveDoorCommand(d, true, &cobra.Command{Use: "add ID", Short: "Add a door, whose ID is 8 hex digits",
			Example: "  portal doors add 0000A001 --label 'Front door' --gateway lobby"}),
		saveDoorCommand(d, false, &cobra.Command{Use: "set ID", Short: "Change a door's label, time limit or gateways",
			Example: "  portal doors set 0000A001 --time-limit 2ms"}),
		listDoorsCommand(d), showDoorCommand(d), grantCommand(d), withdrawCommand(d))
	return cmd
}

// runOnDoor is run for a command whose first argument is a door.
func (d *data) runOnDoor(use func(ctx context.Context, f admin.Fleet, door transforms.DoorID, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		door, err := transforms.ParseDoorID(args[0])
		if err != nil {
			return cli.Usage(err)
		}
		return d.with(cmd.Context(), func(f admin.Fleet) error { return use(cmd.Context(), f, door, args[1:]) })
	}
}

func saveDoorCommand(d *data, isNew bool, cmd *cobra.Command) *cobra.Command {
	flags := cmd.Flags()
	label := flags.String("label", "", "what people call the door")
	limit := flags.Duration("time-limit", time.Millisecond, "how long a tag may take to answer")
	gateways := flags.StringSlice("gateway", nil, "let only these gateways serve the door (repeatable)")
	anyGateway := flags.Bool("any-gateway", false, "let every gateway serve the door, as a new door does")
	cmd.MarkFlagsMutuallyExclusive("gateway", "any-gateway")
	cmd.Args = cobra.ExactArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, err := transforms.ParseDoorID(args[0])
		if err != nil {
			return cli.Usage(err)
		}
		change := storage.DoorChange{Gateways: *gateways}
		if flags.Changed("label") {
			change.Label = label
		}
		if flags.Changed("time-limit") {
			change.TimeLimit = limit
		}
		if flags.Changed("gateway") || *anyGateway {
			change.Restricted = new(!*anyGateway)
		}
		save := func(f admin.Fleet) error {
			door, err := f.SaveDoor(cmd.Context(), id, isNew, change)
			if err != nil {
				return err
			}
			return say(cmd, "door %s: time limit %v, gateways: %s", id, door.TimeLimit, servedBy(view.OfDoor(door)))
		}
		if isNew {
			return d.withOrCreate(cmd, save)
		}
		return d.with(cmd.Context(), save)
	}
	return cmd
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
	listing := cli.Listing[view.Door]{
		Columns: []string{"id", "time_limit_us", "gateways", "label"},
		Cells:   func(d view.Door) []string { return []string{d.ID, fmt.Sprint(d.TimeLimit), servedBy(d), d.Label} },
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, f admin.Fleet) error {
		doors, err := f.Store.Doors(cmd.Context(), 0, math.MaxInt32)
		if err != nil {
			return err
		}
		return listing.Print(cmd.OutOrStdout(), func(add func(view.Door) error) error { return addAll(add, doors, view.OfDoor) })
	})
	return cmd
}

func showDoorCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{Use: "show ID", Short: "List the tags that have a key for a door", Example: "  portal doors show 0000A001", Args: cobra.ExactArgs(1)}
	listing := cli.Listing[view.Grant]{
		Columns: []string{"epc", "status", "granted_at", "label"},
		Cells:   func(g view.Grant) []string { return []string{g.EPC.Hex, g.Status, g.GrantedAt, g.Label} },
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.runOnDoor(func(ctx context.Context, f admin.Fleet, id transforms.DoorID, _ []string) error {
		if _, err := f.Store.Door(ctx, uint32(id)); err != nil {
			return err
		}
		grants, err := f.Store.DoorGrants(ctx, uint32(id), 0, math.MaxInt32)
		if err != nil {
			return err
		}
		return listing.Print(cmd.OutOrStdout(), func(add func(view.Grant) error) error { return addAll(add, grants, view.OfGrant) })
	})
	return cmd
}

func grantCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "grant ID EPC", Short: "Open a door to a tag",
		Example: "  portal doors grant 0000A001 3074257BF7194E4000001A85", Args: cobra.ExactArgs(2),
	}
	cmd.RunE = d.runOnDoor(func(ctx context.Context, f admin.Fleet, door transforms.DoorID, args []string) error {
		tag, err := findTag(ctx, f, args[0])
		if err != nil {
			return err
		}
		key, err := f.Grant(ctx, door, tag.EPC)
		if err != nil {
			return err
		}
		if key != nil {
			fmt.Fprintf(cmd.ErrOrStderr(), "The tag has a new key, and must be programmed with it: portal tags export --epc %s --out FILE\n", tag.EPC)
		}
		return say(cmd, "granted %s to %s", door, tag.EPC)
	})
	return cmd
}

func withdrawCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "withdraw ID EPC", Short: "Close a door to a tag",
		Example: "  portal doors withdraw 0000A001 3074257BF7194E4000001A85", Args: cobra.ExactArgs(2),
	}
	cmd.RunE = d.runOnDoor(func(ctx context.Context, f admin.Fleet, door transforms.DoorID, args []string) error {
		tag, err := findTag(ctx, f, args[0])
		if err != nil {
			return err
		}
		if err := f.Withdraw(ctx, door, tag.EPC); err != nil {
			return err
		}
		return say(cmd, "withdrew %s from %s", door, tag.EPC)
	})
	return cmd
}
