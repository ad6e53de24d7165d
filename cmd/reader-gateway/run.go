package main

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/transforms"
)

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Serve readers, and print one JSON line for each verdict",
		Example: `  reader-gateway run --portal 127.0.0.1:10500 --key-file dock-1.key --reader sim:tags.csv --once
  reader-gateway run --portal a.example --portal b.example --key-file lobby.key --reader sim:badges.csv \
      --door 0000A001 --unlock 'relay on' --lock 'relay off' --open-for 3s`,
		Args: cobra.NoArgs,
	}
	var (
		g           gateway.Gateway
		simSettings sim.Settings
	)
	readerKinds := allKinds(&simSettings)
	newClient := clientFlags(cmd)
	newLogger := cli.LogFlags(cmd)
	flags := cmd.Flags()
	specs := flags.StringArray("reader", nil, "a `reader`: "+readerKinds.specUsage()+" (repeatable)")
	doors := flags.StringArray("door", nil,
		"the door's `ID` for all readers, or READER=ID for one, as verdicts name it (repeatable)")
	newLocks := lockFlags(cmd)
	newAlarms := alarmFlags(cmd)
	onAccept := flags.String("on-accept", "",
		"`command` to run, without a shell, for each accepted tag; with --door, only for those that may enter")
	onAcceptLimit := flags.Duration("on-accept-timeout", 5*time.Second,
		"when that command gets SIGTERM; SIGKILL follows 5s later")
	flags.BoolVar(&g.Once, "once", false,
		"present each tag of a file once, and one tag of any other reader, and exit with 0 only if all were accepted")
	flags.DurationVar(&simSettings.Interval, "sim-interval", time.Second,
		"pause between the tags of a sim: reader, without --once")
	flags.DurationVar(&simSettings.Idle, "sim-stay", 10*time.Second,
		"how long an accepted sim: tag stays for messages, counted from the last")
	flags.Float64Var(&simSettings.Loss, "sim-loss", 0,
		"share of frames that a sim: reader loses, for tags that retransmit: from 0 to 0.9")
	cli.Require(cmd, "reader")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		lossInRange := simSettings.Loss >= 0 && simSettings.Loss <= 0.9 // which NaN is not
		if simSettings.Interval <= 0 || !lossInRange {
			return cli.Usagef("--sim-interval is above 0, and --sim-loss from 0 to 0.9")
		}
		if g.Doors, err = parseDoors(*doors); err != nil {
			return err
		}
		wired := slices.ContainsFunc(*specs, func(spec string) bool { return strings.HasPrefix(spec, "osdp:") })
		if g.Locks, err = newLocks(g.Doors, wired); err != nil {
			return err
		}
		if g.Alarms, err = newAlarms(wired); err != nil {
			return err
		}
		if *onAccept != "" {
			if g.OnAccept, err = gateway.ParseCommand(*onAccept, *onAcceptLimit); err != nil {
				return cli.Usagef("--on-accept: %w", err)
			}
		}
		var (
			drivers []reader.Driver
			names   []string
		)
		for _, spec := range joinOptions(*specs) {
			opened, openErr := readerKinds.open(spec, g.Once)
			if openErr != nil {
				return openErr
			}
			if opened.Close != nil {
				defer closeInto(&err, opened.Close)
			}
			drivers = append(drivers, opened.Driver)
			names = append(names, opened.Reader)
			if _, onWall := opened.Driver.(reader.DoorDriver); onWall {
				names = append(names, gateway.Parent(opened.Reader))
			}
		}
		if err := checkDoors(g.Doors, slices.Compact(slices.Sorted(slices.Values(names)))); err != nil {
			return err
		}
		if g.Client, err = newClient(); err != nil {
			return err
		}
		defer g.Client.Close()
		g.Verdicts = cmd.OutOrStdout()
		g.Log = newLogger()
		err = g.Run(cmd.Context(), drivers)
		if _, miswired := errors.AsType[reader.UsageError](err); miswired {
			return cli.Usagef("%w", err)
		}
		return err
	}
	return cmd
}

// joinOptions puts a reader's options back onto its spec. GATEWAY_READER is a list that
// is split at commas, which also cuts serial:DEVICE,baud=N in two. An option's value may
// have a colon, and tls is the only option without a value.
func joinOptions(values []string) (specs []string) {
	for _, v := range values {
		key, _, hasValue := strings.Cut(v, "=")
		isOption := v == "tls" || hasValue && !strings.Contains(key, ":")
		if isOption && len(specs) > 0 {
			specs[len(specs)-1] += "," + v
		} else {
			specs = append(specs, v)
		}
	}
	return specs
}

// parseDoors reads the values of --door.
func parseDoors(texts []string) (gateway.Doors, error) {
	doors := gateway.Doors{}
	for _, text := range texts {
		cut := strings.LastIndex(text, "=") // -1 for an ID alone, whose name is then empty
		name := text[:max(cut, 0)]
		door, err := transforms.ParseDoorID(text[cut+1:])
		if err != nil {
			return nil, cli.Usagef("--door: %w", err)
		}
		if doors[name] != 0 {
			return nil, cli.Usagef("--door: a reader has one door; name the readers as READER=ID")
		}
		doors[name] = door
	}
	return doors, nil
}

// checkDoors refuses a door at a reader that does not exist. An empty name stands for a
// driver that finds its readers as it runs, and then any name may turn up.
func checkDoors(doors gateway.Doors, readerNames []string) error {
	if slices.Contains(readerNames, "") {
		return nil
	}
	for name := range doors {
		if name != "" && !slices.Contains(readerNames, name) {
			return cli.Usagef("--door: no reader is called %q; they are %q", name, readerNames)
		}
	}
	return nil
}
