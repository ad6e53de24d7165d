package main

import (
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/cli"
)

const (
	defaultHTTP     = "127.0.0.1:8080"
	spareProcessors = 2
)

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Answer gateways over UDP, and applications over HTTP",
		Example: `  portal serve
  portal serve --db postgres://portal@db.example/portal --http :8443 --tls-cert cert.pem --tls-key key.pem`,
		Args: cobra.NoArgs,
	}
	data, newLogger := dataFlags(cmd), cli.LogFlags(cmd)
	flags := addServeFlags(cmd)
	bus := natsFlags(cmd, "leave "+catalog.Sharded()+" scans to the solvers on the NATS server at this `URL`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := flags.config()
		if err != nil {
			return err
		}
		cfg.Cores = addSpareProcessors()
		log := newLogger()
		ctx := logWaits(cmd.Context(), log)
		if len(cfg.AllowPlain) > 0 {
			log.Warn("readers in these networks are served without a key", zap.Stringers("allow_plain", cfg.AllowPlain))
		}
		db, err := data.openOrCreate(ctx, func() {
			log.Warn("created a new database", zap.String("in", data.Location()))
			if hint := serviceHint(); hint != "" {
				log.Warn(strings.TrimSpace(hint))
			}
		})
		if err != nil {
			return err
		}
		return closeAfter(db, natsUsage(db.Serve(ctx, cfg, *bus, log)))
	}
	return cmd
}

// addSpareProcessors returns the number of cores, and lets Go run a few more threads
// than that. Go polls the network only when a processor is idle, or every 10 ms. Spare
// ones keep datagrams and commits moving while scans fill the cores.
func addSpareProcessors() (cores int) {
	cores = runtime.GOMAXPROCS(0)
	runtime.GOMAXPROCS(cores + spareProcessors)
	return cores
}
