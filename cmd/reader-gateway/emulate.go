package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
)

func emulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "emulate",
		Short: "Put software tags on an emulated reader, to rehearse without hardware",
		Long: `Put software tags on an emulated reader, to rehearse without hardware.

It prints the --reader value that finds them. Each tag waits for a gateway, and
makes way for the next once it has been left alone for --stay.`,
		Example: `  reader-gateway emulate --tags tags.csv --on pty
  reader-gateway emulate --tags tags.csv --on vpcd`,
		Args: cobra.NoArgs,
	}
	readerKinds := allKinds(new(sim.Settings))
	flags := cmd.Flags()
	path := flags.String("tags", "", "the tag `file`")
	place := flags.String("on", "pty", "`where`: "+readerKinds.placeUsage())
	board := flags.String("board", "", "speak the text protocol of this `transform`'s board, on pty or tcp")
	idle := flags.Duration("stay", time.Second, "how long a tag stays after its last frame")
	once := flags.Bool("once", false, "show each tag once, and exit")
	cli.Require(cmd, "tags")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		tags, err := sim.Open(*path)
		if err != nil {
			return err
		}
		defer closeInto(&err, tags.Close)
		stage, err := readerKinds.openStage(cmd.Context(), *place, *board)
		if err != nil {
			return err
		}
		defer stage.Close()
		fmt.Fprintln(cmd.OutOrStdout(), stage.Spec())
		err = tags.Show(cmd.Context(), stage, *idle, *once, func(transform string) {
			fmt.Fprintf(cmd.ErrOrStderr(), "warning: the %s tags are left out: they cannot be put there\n", transform)
		})
		if errors.Is(err, context.Canceled) && !*once {
			return nil
		}
		return err
	}
	return cmd
}
