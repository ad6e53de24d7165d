package shard

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const (
	reconnectWait = 250 * time.Millisecond
	// pingInterval is short, since a connection that is dead unnoticed makes every
	// scan "unavailable".
	pingInterval = 2 * time.Second
	// logPeriod is how often the same complaint is repeated.
	logPeriod = 10 * time.Second
)

// ErrURL means that a URL is not fit for NATS. It does not quote the URL, which may hold a password.
var ErrURL = errors.New("--nats takes URLs such as nats://HOST:4222 or tls://USER:PASSWORD@HOST:4222, " +
	"separated by commas, with any special characters of the password percent-encoded")

// NATS says how to reach the NATS servers.
type NATS struct {
	// URL may list several servers, and hold a user and password or a token.
	URL string
	// The names of files, all optional.
	Credentials, CA, Cert, Key string
}

// Check reports a file that is missing, or a URL that is malformed.
func (n NATS) Check() error {
	for server := range strings.SplitSeq(n.URL, ",") {
		if !isServerURL(strings.TrimSpace(server)) {
			return ErrURL
		}
	}
	for _, file := range []string{n.Credentials, n.CA, n.Cert, n.Key} {
		if file == "" {
			continue
		}
		if _, err := os.Stat(file); err != nil {
			return fmt.Errorf("set up the connection to NATS: %w", err)
		}
	}
	return nil
}

// isServerURL reports whether text names one server and nothing more. In any other
// URL the library could take a part of the password for the host, and quote it in an error.
func isServerURL(text string) bool {
	u, err := url.Parse(text)
	if err != nil {
		return false
	}
	knownScheme := u.Scheme == "nats" || u.Scheme == "tls"
	endsAtHost := len(u.Path) <= 1 && u.RawQuery == "" && u.Fragment == ""
	return knownScheme && u.Hostname() != "" && endsAtHost
}

// connect returns a connection that may not be up yet, and never gives up.
func (n NATS) connect(name string, log *zap.Logger) (*nats.Conn, error) {
	if err := n.Check(); err != nil {
		return nil, err
	}
	sampled := log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, logPeriod, 1, 0)
	}))
	up := func(c *nats.Conn) { log.Info("connected to NATS", zap.String("server", c.ConnectedAddr())) }
	options := []nats.Option{
		nats.Name(name),
		nats.NoCallbacksAfterClientClose(),
		nats.PingInterval(pingInterval),
		nats.FlusherTimeout(pingInterval),
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(reconnectWait),
		nats.ReconnectJitter(reconnectWait, reconnectWait),
		nats.ReconnectBufSize(-1), // nobody waits for a message from before an outage
		nats.ConnectHandler(up),
		nats.ReconnectHandler(up),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			log.Error("the connection to NATS is lost", zap.Error(err))
		}),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			sampled.Error("cannot connect to NATS, and will keep trying", zap.Error(err))
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			sampled.Error("NATS reports an error", zap.Error(err))
		}),
		nats.ClosedHandler(func(c *nats.Conn) {
			log.Error("NATS has ended the connection for good: restart this process", zap.Error(c.LastError()))
		}),
	}
	if n.Credentials != "" {
		options = append(options, nats.UserCredentials(n.Credentials))
	}
	if n.CA != "" {
		options = append(options, nats.RootCAs(n.CA))
	}
	if n.Cert != "" {
		options = append(options, nats.ClientCert(n.Cert, n.Key))
	}
	conn, err := nats.Connect(n.URL, options...)
	if err != nil {
		return nil, fmt.Errorf("set up the connection to NATS: %w", err)
	}
	return conn, nil
}
