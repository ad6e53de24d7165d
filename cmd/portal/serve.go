package main

import (
	"fmt"
	"net/netip"
	"net/url"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/portal/shard"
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
	cfg := portal.Config{Version: cli.Version()}
	data, newLogger, flags := dataFlags(cmd), cli.LogFlags(cmd), cmd.Flags()
	flags.StringVar(&cfg.HIP, "hip", fmt.Sprintf(":%d", hip.Port), "UDP `address` for gateways")
	flags.StringVar(&cfg.HTTP.Address, "http", defaultHTTP, "`address` of the HTTP API")
	advertise := flags.String("advertise", "", "the `URL` at which clients reach this very portal, for redirects from others (default from --http)")
	flags.StringVar(&cfg.HTTP.CertFile, "tls-cert", "", "serve HTTPS with the PEM certificate chain in this `file`")
	flags.StringVar(&cfg.HTTP.KeyFile, "tls-key", "", "`file` with the PEM private key of --tls-cert")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	plain := flags.StringSlice("allow-plain", nil, "serve readers within this `CIDR` without a gateway key; only for tunnelled networks (repeatable)")
	flags.IntVar(&cfg.MaxPending, "max-pending", exchange.DefaultMaxPending, "most exchanges without a verdict")
	flags.IntVar(&cfg.GatewayQuota, "gateway-quota", exchange.DefaultGatewayQuota, "most exchanges without a verdict for one gateway")
	flags.StringSliceVar(&cfg.Enable, "enable", nil, "also run this weak `transform`: "+strings.Join(catalog.WeakNames(), ", "))
	flags.DurationVar(&cfg.Retention, "retain-reads", 0, "delete delivered reads after this `time`, such as 2160h (default never)")
	flags.BoolVar(&cfg.TTP, "ttp", false, "involve the trusted third party in every ecdsa-ecdh authentication")
	flags.BoolVar(&cfg.Tap, "tap", false, "serve /tap, the public page that phones open for ntag424 tags")
	repository := repositoryFlags(cmd)
	bus := natsFlags(cmd, "leave hmac scans to the solvers on the NATS server at this `URL`")
	timing := cli.Choice(cmd, "timing", "when a scan is answered; fast lets a listener tell tags apart by the delay", "uniform", "fast")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if cfg.AllowPlain, err = parsePrefixes(*plain); err != nil {
			return err
		}
		if cfg.HTTP.Advertise, err = parseBaseURL(*advertise); err != nil {
			return err
		}
		if cfg.Delivery.Repository, err = repository(); err != nil {
			return err
		}
		if cfg.Retention != 0 && cfg.Retention < portal.MinRetention {
			return cli.Usagef("--retain-reads is at least %v, or 0 to keep all", portal.MinRetention)
		}
		if cfg.MaxPending < 1 || cfg.GatewayQuota < 1 {
			return cli.Usagef("--max-pending and --gateway-quota are at least 1")
		}
		for _, name := range cfg.Enable {
			if !slices.Contains(catalog.WeakNames(), name) {
				return cli.Usagef("--enable takes %s; all other transforms always run", strings.Join(catalog.WeakNames(), ", "))
			}
		}
		if *timing == "fast" {
			cfg.Timing = identitysolver.Fast
		}
		// Go polls the network only when a processor is idle, or every 10 ms. Spare
		// ones keep datagrams and commits moving while scans fill the cores.
		cfg.Cores = runtime.GOMAXPROCS(0)
		runtime.GOMAXPROCS(cfg.Cores + spareProcessors)
		ctx, log := cmd.Context(), newLogger()
		if len(cfg.AllowPlain) > 0 {
			log.Warn("readers in these networks are served without a key", zap.Stringers("allow_plain", cfg.AllowPlain))
		}
		store, err := data.openOrCreate(ctx, func() {
			log.Warn("created a new database", zap.String("in", data.Location()))
			if hint := serviceHint(); hint != "" {
				log.Warn(strings.TrimSpace(hint))
			}
		})
		if err != nil {
			return err
		}
		return useAndClose(store, func(f admin.Fleet) error {
			if *bus != (shard.NATS{}) {
				if cfg.Shards, err = shard.NewClient(*bus, f.Store, log); err != nil {
					return natsUsage(err)
				}
				defer cfg.Shards.Close()
			}
			d, err := portal.Listen(ctx, f.Store, cfg, log)
			if err != nil {
				return err
			}
			return d.Run(ctx)
		})
	}
	return cmd
}

// parsePrefixes also takes single addresses.
func parsePrefixes(texts []string) (prefixes []netip.Prefix, err error) {
	for _, text := range texts {
		prefix, err := netip.ParsePrefix(text)
		if addr, notAddr := netip.ParseAddr(text); notAddr == nil {
			prefix, err = addr.Prefix(addr.BitLen())
		}
		if err != nil || prefix.Addr().Is4In6() {
			return nil, cli.Usagef("--allow-plain %q is not a network such as 10.8.0.0/24 or fd00::/64", text)
		}
		prefixes = append(prefixes, prefix.Masked())
	}
	return prefixes, nil
}

func parseBaseURL(text string) (string, error) {
	const maxURL = 512
	u, err := url.Parse(text)
	if text != "" && (err != nil || len(text) > maxURL || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || strings.ContainsAny(text, "?#")) {
		return "", cli.Usagef("--advertise is a URL such as https://portal-1.example:8443")
	}
	return strings.TrimSuffix(text, "/"), nil
}
