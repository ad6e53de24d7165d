package main

import (
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/identitysolver"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
)

// serveFlags are the settings of a portal. Most flags write straight into cfg, and the
// others have yet to be parsed.
type serveFlags struct {
	cfg          portal.Config
	advertise    string
	allowPlain   []string
	patterns     []string
	proxies      []string
	tap          tapFlags
	timing       *string
	repository   func() (*epcis.Repository, error)
	digitalLinks *bool
}

func addServeFlags(cmd *cobra.Command) *serveFlags {
	f := &serveFlags{cfg: portal.Config{Version: cli.Version()}}
	cfg, flags := &f.cfg, cmd.Flags()
	flags.StringVar(&cfg.HIP, "hip", fmt.Sprintf(":%d", hip.Port), "UDP `address` for gateways")
	flags.StringVar(&cfg.HTTP.Address, "http", defaultHTTP, "`address` of the HTTP API")
	flags.StringVar(&f.advertise, "advertise", "",
		"the `URL` at which clients reach this very portal, for redirects from others (default from --http)")
	flags.StringVar(&cfg.HTTP.CertFile, "tls-cert", "", "serve HTTPS with the PEM certificate chain in this `file`")
	flags.StringVar(&cfg.HTTP.KeyFile, "tls-key", "", "`file` with the PEM private key of --tls-cert")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	flags.StringSliceVar(&f.allowPlain, "allow-plain", nil,
		"serve readers within this `CIDR` without a gateway key; only for tunnelled networks (repeatable)")
	flags.IntVar(&cfg.MaxPending, "max-pending", exchange.DefaultMaxPending, "most exchanges without a verdict")
	flags.IntVar(&cfg.GatewayQuota, "gateway-quota", exchange.DefaultGatewayQuota,
		"most exchanges without a verdict for one gateway")
	flags.StringSliceVar(&cfg.Enable, "enable", nil,
		"also run this weak `transform`: "+strings.Join(catalog.WeakNames(), ", "))
	flags.StringSliceVar(&f.patterns, "auto-enroll", nil,
		"enroll ordinary tags on first sight if they fit this `pattern`, such as "+examplePattern+" (repeatable)")
	flags.Int64Var(&cfg.AutoEnrollLimit, "auto-enroll-limit", exchange.DefaultAutoEnrollLimit,
		"enroll none on sight once the database has this many ordinary tags")
	flags.DurationVar(&cfg.Retention, "retain-reads", 0,
		"delete delivered reads, refusals, movements, and alarms that are ended and acknowledged, "+
			"after this `time`, such as 2160h (default never)")
	flags.BoolVar(&cfg.TTP, "ttp", false,
		"involve the trusted third party in every "+admin.Certified().Name+" authentication")
	flags.StringSliceVar(&f.proxies, "trusted-proxy", nil,
		"take a client's address from the X-Forwarded-For of proxies within this `CIDR` (repeatable)")
	f.tap.add(flags)
	f.repository = repositoryFlags(cmd)
	f.digitalLinks = flags.Bool("epcis-capture-digital-links", false,
		"give the repository EPCs as GS1 Digital Links, not as URNs; Oliot EPCIS needs this")
	f.timing = cli.Choice(cmd, "timing",
		"when a scan is answered; fast lets a listener tell tags apart by the delay", "uniform", "fast")
	return f
}

// config checks the flags, once they are parsed.
func (f *serveFlags) config() (cfg portal.Config, err error) {
	cfg = f.cfg
	cfg.AllowPlain, err = parsePrefixes("--allow-plain", f.allowPlain)
	if err != nil {
		return cfg, err
	}
	cfg.HTTP.TrustedProxies, err = parseProxies(f.proxies)
	if err != nil {
		return cfg, err
	}
	cfg.Tap = f.tap.served()
	cfg.Brand, err = f.tap.settings()
	if err != nil {
		return cfg, err
	}
	cfg.HTTP.Advertise, err = parseBaseURL(f.advertise)
	if err != nil {
		return cfg, err
	}
	cfg.Delivery.DigitalLinks = *f.digitalLinks
	cfg.Delivery.Repository, err = f.repository()
	if err != nil {
		return cfg, err
	}
	if cfg.Retention != 0 && cfg.Retention < portal.MinRetention {
		return cfg, cli.Usagef("--retain-reads is at least %v, or 0 to keep all", portal.MinRetention)
	}
	if cfg.MaxPending < 1 || cfg.GatewayQuota < 1 {
		return cfg, cli.Usagef("--max-pending and --gateway-quota are at least 1")
	}
	weak := catalog.WeakNames()
	for _, name := range cfg.Enable {
		if !slices.Contains(weak, name) {
			return cfg, cli.Usagef("--enable takes %s; all other transforms always run", strings.Join(weak, ", "))
		}
	}
	if *f.timing == "fast" {
		cfg.Timing = identitysolver.Fast
	}
	cfg.AutoEnroll, err = parseAutoEnroll(f.patterns, cfg.Config)
	return cfg, err
}

const (
	examplePattern = "urn:epc:idpat:sgtin:0614141.*.*"
	maxPatterns    = 1000
)

func parseAutoEnroll(texts []string, cfg exchange.Config) (patterns []epc.Pattern, _ error) {
	ordinary := catalog.Ordinary().Name
	switch {
	case cfg.AutoEnrollLimit < 1:
		return nil, cli.Usagef("--auto-enroll-limit is at least 1")
	case len(texts) > maxPatterns:
		return nil, cli.Usagef("--auto-enroll takes at most %d patterns", maxPatterns)
	case len(texts) > 0 && !slices.Contains(cfg.Enable, ordinary):
		return nil, cli.Usagef("--auto-enroll needs --enable %s", ordinary)
	}
	for _, text := range texts {
		pattern, err := epc.ParsePattern(text)
		if err != nil {
			return nil, cli.Usagef("--auto-enroll %q is no pattern such as %s: %w", text, examplePattern, err)
		}
		patterns = append(patterns, pattern)
	}
	return patterns, nil
}

// parsePrefixes also takes single addresses.
func parsePrefixes(flag string, texts []string) (prefixes []netip.Prefix, err error) {
	for _, text := range texts {
		prefix, err := netip.ParsePrefix(text)
		if addr, notAddr := netip.ParseAddr(text); notAddr == nil {
			prefix, err = addr.Prefix(addr.BitLen())
		}
		if err != nil || prefix.Addr().Is4In6() {
			return nil, cli.Usagef("%s %q is not a network such as 10.8.0.0/24 or fd00::/64", flag, text)
		}
		prefixes = append(prefixes, prefix.Masked())
	}
	return prefixes, nil
}

func parseProxies(texts []string) ([]netip.Prefix, error) {
	proxies, err := parsePrefixes("--trusted-proxy", texts)
	if slices.ContainsFunc(proxies, func(p netip.Prefix) bool { return p.Bits() == 0 }) {
		return nil, cli.Usagef("--trusted-proxy with /0 lets every client choose its address: give the proxy's network")
	}
	return proxies, err
}

func parseBaseURL(text string) (string, error) {
	const maxURL = 512
	if text == "" {
		return "", nil
	}
	u, err := url.Parse(text)
	isHTTP := err == nil && (u.Scheme == "http" || u.Scheme == "https")
	if !isHTTP || len(text) > maxURL || u.Host == "" || u.User != nil || strings.ContainsAny(text, "?#") {
		return "", cli.Usagef("--advertise is a URL such as https://portal-1.example:8443")
	}
	return strings.TrimSuffix(text, "/"), nil
}
