package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway"
)

const (
	maxOpenFor       = time.Hour
	maxHeldOpenAfter = 24 * time.Hour
	// maxLockTimeout lets a stopping gateway get through its commands before systemd kills it.
	maxLockTimeout = 15 * time.Second
)

// lockFlags adds the flags that say how to work the locks, and returns a function that
// checks them once they are parsed. wired says whether any reader can have a strike.
func lockFlags(cmd *cobra.Command) func(doors gateway.Doors, wired bool) (gateway.Locks, error) {
	flags := cmd.Flags()
	unlock := flags.String("unlock", "",
		"`command` to run, without a shell, for each grant at a --door that has no strike")
	lock := flags.String("lock", "", "`command` to run after --open-for, and when the gateway starts and stops")
	openFor := flags.Duration("open-for", 5*time.Second,
		"time from a door's last grant until its strike locks, or --lock runs")
	limit := flags.Duration("lock-timeout", 5*time.Second,
		"when --unlock or --lock gets SIGTERM; SIGKILL follows 5s later")

	return func(doors gateway.Doors, wired bool) (locks gateway.Locks, err error) {
		if *openFor <= 0 || *openFor > maxOpenFor {
			return locks, cli.Usagef("--open-for is above 0 and at most %v", maxOpenFor)
		}
		locks.OpenFor = *openFor
		if !flags.Changed("unlock") {
			for _, name := range []string{"lock", "lock-timeout"} {
				if flags.Changed(name) {
					return locks, cli.Usagef("--%s needs --unlock, the command that opens the door", name)
				}
			}
			if flags.Changed("open-for") && !wired {
				return locks, cli.Usagef("--open-for needs --unlock or an osdp: reader, to open the door with")
			}
			return locks, nil
		}
		switch {
		case len(doors) == 0:
			return locks, cli.Usagef("--unlock needs a door: name it with --door ID")
		case *limit <= 0 || *limit > maxLockTimeout:
			return locks, cli.Usagef("--lock-timeout is above 0 and at most %v", maxLockTimeout)
		}
		if locks.Unlock, err = gateway.ParseCommand(*unlock, *limit); err != nil {
			return locks, cli.Usagef("--unlock: %w", err)
		}
		if flags.Changed("lock") {
			if locks.Lock, err = gateway.ParseCommand(*lock, *limit); err != nil {
				return locks, cli.Usagef("--lock: %w", err)
			}
		}
		return locks, nil
	}
}

// alarmFlags is lockFlags for the alarms. It takes --alarm-file with any reader, since a service always gives it.
func alarmFlags(cmd *cobra.Command) func(wired bool) (gateway.Alarms, error) {
	var alarms gateway.Alarms
	flags := cmd.Flags()
	flags.DurationVar(&alarms.HeldOpenAfter, "held-open-after", 30*time.Second,
		"time from a door's opening, or its last grant, to the alarm that it is held open")
	flags.StringVar(&alarms.File, "alarm-file", "", "`file` in which alarms that no portal has taken outlast a restart")

	return func(wired bool) (gateway.Alarms, error) {
		switch {
		case flags.Changed("held-open-after") && !wired:
			return alarms, cli.Usagef("--held-open-after needs a door contact, which is an input of an osdp: reader")
		case alarms.HeldOpenAfter <= 0 || alarms.HeldOpenAfter > maxHeldOpenAfter:
			return alarms, cli.Usagef("--held-open-after is above 0 and at most %v", maxHeldOpenAfter)
		}
		return alarms, nil
	}
}
