package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/shard"
)

func solverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "solver",
		Short: "Scan one shard of the hmac tags, for the portals that run with --nats",
		Long: `Scan one shard of the hmac tags, for the portals that run with --nats.

A solver needs the portals' database and key file. Start one for each of the
shards 1/N to N/N. Solvers with the same --shard are replicas, and share its work.`,
		Example: "  portal solver --shard 1/2 --nats nats://127.0.0.1:4222",
		Args:    cobra.NoArgs,
	}
	var web portal.HTTPConfig
	data, newLogger, flags := dataFlags(cmd), cli.LogFlags(cmd), cmd.Flags()
	part := flags.String("shard", "", "hold shard `I/N`, where I counts from 1 to N")
	bus := natsFlags(cmd, "take requests from the NATS server at this `URL`")
	flags.StringVar(&web.Address, "http", "", "serve /healthz, /readyz and /metrics at this `address`")
	cli.Require(cmd, "shard", "nats")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		cfg := shard.SolverConfig{NATS: *bus, Cores: addSpareProcessors()}
		cfg.Part, err = shard.ParsePart(*part)
		if err != nil {
			return cli.Usagef("--shard %w", err)
		}
		if err := bus.Check(); err != nil {
			return natsUsage(err)
		}
		log := newLogger()
		ctx := logWaits(cmd.Context(), log)
		db, err := data.openOnceCreated(ctx, log)
		if err != nil {
			return err
		}
		return closeAfter(db, db.Solve(ctx, cfg, web, log))
	}
	return cmd
}

// natsFlags adds --nats, with that usage, and the flags that go with it.
func natsFlags(cmd *cobra.Command, usage string) *shard.NATS {
	n, flags := new(shard.NATS), cmd.Flags()
	flags.StringVar(&n.URL, "nats", "", usage+" (nats:// or tls://; several with commas)")
	flags.StringVar(&n.Credentials, "nats-creds", "", "NATS credentials `file`, with a user's JWT and seed")
	flags.StringVar(&n.CA, "nats-ca", "", "require TLS of NATS, and trust the PEM certificates in this `file`")
	flags.StringVar(&n.Cert, "nats-cert", "", "show NATS the PEM certificate chain in this `file`")
	flags.StringVar(&n.Key, "nats-key", "", "`file` with the PEM private key of --nats-cert")
	cmd.MarkFlagsRequiredTogether("nats-cert", "nats-key")
	return n
}

// natsUsage marks a bad URL as a wrong call.
func natsUsage(err error) error {
	if errors.Is(err, shard.ErrURL) {
		return cli.Usage(err)
	}
	return err
}
