package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/gateway/reader/osdp"
)

func pairCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pair",
		Short: "Give an OSDP reader or module a key of its own, on the bench",
		Long: `Give an OSDP reader or module a random key of its own, and keep that in the keys file.

A new device gets its key under the install key, which is public. So whoever listens to the line
during pairing sees the new key. Pair on a bench, with a short cable and one device at a time.

It is safe to interrupt this command, and to run it again.`,
		Example: `  reader-gateway pair --reader osdp:/dev/ttyUSB0,address=1,keys=line.keys
  reader-gateway pair --reader osdp:/dev/ttyUSB0,keys=line.keys --set-address 2 --set-baud 115200`,
		Args: cobra.NoArgs,
	}
	var p osdp.Pairing
	flags := cmd.Flags()
	flags.StringVar(&p.Spec, "reader", "",
		"the `device` as it is now: osdp:DEVICE|HOST:PORT,keys=FILE[,address=N][,baud=N]")
	address := flags.Int("set-address", 0, "give the device this `address`, from 0 to 126")
	baud := flags.Int("set-baud", 0, "give the device this `speed`, such as 115200")
	flags.BoolVar(&p.Rekey, "rekey", false, "give a new key to a device that is paired already")
	flags.BoolVar(&p.Replace, "replace", false, "take an address for which the keys file has another device's key")
	cli.Require(cmd, "reader")
	cli.Once(cmd, "reader")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if flags.Changed("set-address") {
			p.NewAddress = address
		}
		if flags.Changed("set-baud") {
			p.NewBaud = baud
		}
		p.Out = cmd.OutOrStdout()
		err := p.Run(cmd.Context())
		if _, malformed := errors.AsType[reader.UsageError](err); malformed {
			return cli.Usage(err)
		}
		return err
	}
	return cmd
}
