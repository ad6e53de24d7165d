package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/view"
)

func alarmsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "alarms", Short: "See and acknowledge forced doors, doors held open, and tampering",
		Example: "  portal alarms list --unacknowledged\n  portal alarms acknowledge 17",
	}
	d := dataFlags(cmd)
	cmd.AddCommand(listAlarmsCommand(d), followAlarmsCommand(d), acknowledgeAlarmsCommand(d))
	return cmd
}

func alarmScopeFlags(cmd *cobra.Command, scope *admin.AlarmScope) {
	flags := cmd.Flags()
	flags.StringVar(&scope.Door, "door", "", "only the alarms of the door with this `ID` or label")
	flags.StringVar(&scope.Gateway, "gateway", "", "only the alarms of the gateway with this `name`")
	flags.StringVar(&scope.Kind, "kind", "", "only the alarms of this `kind`: forced, held_open or tamper")
}

func listAlarmsCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List alarms, the last received first",
		Long: `List alarms, the last received first.

An alarm is open until its gateway reports that the cause is gone. It has a claimed door
in place of a door if that did not exist, or the gateway was not allowed to serve it.`,
		Example: "  portal alarms list --open\n  portal alarms list --door 'Front door' --since 8h", Args: cobra.NoArgs,
	}
	listing := &cli.Listing[view.Alarm]{
		Columns: []string{
			"id", "time", "kind", "door", "door_label", "gateway", "source", "ended_at", "acknowledged_by",
			"claimed_door",
		},
		Cells: func(a view.Alarm) []string {
			return []string{
				fmt.Sprint(a.ID), a.Time, a.Kind, a.Door, a.DoorLabel, a.Gateway, a.Source, a.EndedAt, a.AcknowledgedBy,
				a.ClaimedDoor,
			}
		},
	}
	listing.AddFlag(cmd)
	var q admin.AlarmQuery
	alarmScopeFlags(cmd, &q.AlarmScope)
	cmd.Flags().BoolVar(&q.Open, "open", false, "only the alarms that have not ended")
	cmd.Flags().BoolVar(&q.Unacknowledged, "unacknowledged", false, "only the alarms that nobody has acknowledged")
	cli.TimeVar(cmd, &q.Since, "since", "only the alarms from this `time` on")
	cli.TimeVar(cmd, &q.Until, "until", "only the alarms before this `time`")
	limit := cmd.Flags().Int("limit", 0, "list at most this `number` of alarms (default all)")
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		if *limit < 0 {
			return errLimit
		}
		alarms := func(ctx context.Context, p admin.Paging) (admin.Page[admin.Alarm], error) {
			return service.Alarms(ctx, q, p)
		}
		return printEach(cmd, listing, admin.First(cmd.Context(), uint(*limit), alarms), view.OfAlarm)
	})
	return cmd
}

// A numberedAlarmEvent is a line of 'alarms follow'.
type numberedAlarmEvent struct {
	ID int64 `json:"id"`
	view.AlarmEvent
}

func followAlarmsCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "follow", Short: "Print alarms as they begin, end and are acknowledged, until interrupted",
		Long: `Print alarms as they begin, end and are acknowledged, until interrupted.

Each event is a line of JSON. To resume with nothing skipped or repeated, give the last
line's own "id", not that of its alarm, to --after.`,
		Example: "  portal alarms follow --kind forced", Args: cobra.NoArgs,
	}
	after := cmd.Flags().Int64("after", 0, "resume after the event with this `id`, or at the oldest for 0")
	var scope admin.AlarmScope
	alarmScopeFlags(cmd, &scope)
	cmd.RunE = d.run(func(cmd *cobra.Command, _ []string, service *admin.Service) error {
		stream, err := service.FollowAlarms(cmd.Context(), scope, ifGiven(cmd, "after", after))
		if errors.Is(err, admin.ErrNoSuchAlarmEvent) {
			return fmt.Errorf("--after: %w", err)
		}
		if err != nil {
			return err
		}
		lineOf := func(e admin.AlarmEvent) any { return numberedAlarmEvent{e.Number, view.OfAlarmEvent(e)} }
		return printStream(cmd, stream, lineOf)
	})
	return cmd
}

func acknowledgeAlarmsCommand(d *data) *cobra.Command {
	cmd := &cobra.Command{
		Use: "acknowledge [ID...]", Short: "Record that somebody has seen to alarms",
		Long: `Record that somebody has seen to some alarms, or to all of a door or a gateway.

An open alarm stays open until its gateway ends it. If that gateway is revoked or gone,
or its wiring has another name now, check the door and then give --end.`,
		Example: `  portal alarms acknowledge 17 21
  portal alarms acknowledge --door 'Front door'
  portal alarms acknowledge --gateway lobby --end`,
	}
	var a admin.Acknowledgement
	cmd.Flags().StringVar(&a.Door, "door", "", "all alarms of the door with this `ID` or label")
	cmd.Flags().StringVar(&a.Gateway, "gateway", "", "all alarms of the gateway with this `name`")
	cmd.Flags().BoolVar(&a.End, "end", false, "also end those that are open")
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) (err error) {
		a.IDs, err = admin.ParseAlarmIDs(args)
		if err != nil {
			return err
		}
		tally, err := service.AcknowledgeAlarms(cmd.Context(), a)
		switch {
		case err != nil:
			return err
		case a.End:
			return say(cmd, "acknowledged %d, ended %d", tally.Acknowledged, tally.Ended)
		}
		return say(cmd, "acknowledged %d", tally.Acknowledged)
	})
	return cmd
}
