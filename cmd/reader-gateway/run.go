package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway"
	"github.com/hip-portal/hip-portal/transforms"
)

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Serve readers, and print one JSON line for each verdict",
		Example: `  reader-gateway run --portal 127.0.0.1:10500 --key-file dock-1.key --reader sim:tags.csv --once
  reader-gateway run --portal a.example --portal b.example --key-file lobby.key --reader sim:badges.csv \
      --door 0000A001 --on-accept '/usr/local/bin/unlock --seconds 3'`,
		Args: cobra.NoArgs,
	}
	var (
		g       gateway.Gateway
		readers drivers
	)
	newClient, newLogger, flags := clientFlags(cmd), cli.LogFlags(cmd), cmd.Flags()
	specs := flags.StringArray("reader", nil, "a `reader`: sim:TAGFILE, pcsc:[NAME], serial:DEVICE[,baud=N][,board=srac-legacy] or tcp:HOST:PORT (repeatable)")
	doors := flags.StringArray("door", nil, "the door's `ID` for all readers, or READER=ID for one, as verdicts name it (repeatable)")
	onAccept := flags.String("on-accept", "", "`command` to run, without a shell, for each accepted tag; with --door, only for those of that door")
	onAcceptLimit := flags.Duration("on-accept-timeout", 5*time.Second, "when that command gets SIGTERM; SIGKILL follows 5s later")
	flags.BoolVar(&g.Once, "once", false, "present each tag of a file once, and one tag of any other reader, and exit with 0 only if all were accepted")
	flags.DurationVar(&readers.sim.Interval, "sim-interval", time.Second, "pause between the tags of a sim: reader, without --once")
	flags.DurationVar(&readers.sim.Idle, "sim-stay", 10*time.Second, "how long an accepted sim: tag stays for messages, counted from the last")
	flags.Float64Var(&readers.sim.Loss, "sim-loss", 0, "share of OpenBouncer frames that a sim: reader loses, from 0 to 0.9")
	cli.Require(cmd, "reader")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if readers.sim.Interval <= 0 || !(readers.sim.Loss >= 0 && readers.sim.Loss <= 0.9) {
			return cli.Usagef("--sim-interval is above 0, and --sim-loss from 0 to 0.9")
		}
		if readers.once = g.Once; g.Once {
			readers.sim.Interval = 0
		}
		if g.Doors, err = parseDoors(*doors); err != nil {
			return err
		}
		if *onAccept != "" {
			if g.OnAccept, err = gateway.ParseCommand(*onAccept, *onAcceptLimit); err != nil {
				return cli.Usagef("--on-accept: %w", err)
			}
		}
		defer readers.close(&err)
		for _, spec := range joinOptions(*specs) {
			if err := readers.add(spec); err != nil {
				return err
			}
		}
		if err := readers.checkDoors(g.Doors); err != nil {
			return err
		}
		if g.Client, err = newClient(); err != nil {
			return err
		}
		defer g.Client.Close()
		g.Verdicts, g.Log = cmd.OutOrStdout(), newLogger()
		return g.Run(cmd.Context(), readers.all)
	}
	return cmd
}

func parseDoors(texts []string) (map[string]transforms.DoorID, error) {
	doors := map[string]transforms.DoorID{}
	for _, text := range texts {
		cut := strings.LastIndex(text, "=")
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
