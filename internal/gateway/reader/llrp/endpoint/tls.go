package endpoint

import (
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/option"
)

const maxPEMFile = 1 << 20

// TLS holds the options of one end's TLS. The end that dials is TLS's client.
type TLS struct {
	// On is set by any of the options.
	On bool

	caFile, certFile, keyFile string
	pins                      []string
}

// AddOptions adds tls, ca, pin, cert and key.
func (t *TLS) AddOptions(o option.Set) {
	o["tls"] = func(value string) error {
		t.On = true
		if value != "" {
			return errors.New("it takes no value")
		}
		return nil
	}
	o["ca"], o["cert"], o["key"] = t.file(&t.caFile), t.file(&t.certFile), t.file(&t.keyFile)
	o["pin"] = option.List(func(value string) error {
		pin, err := hex.DecodeString(strings.ReplaceAll(value, ":", ""))
		if err != nil || len(pin) != sha256.Size {
			return errors.New("it is the SHA-256 fingerprint of a certificate, in 64 hex digits")
		}
		t.On, t.pins = true, append(t.pins, hex.EncodeToString(pin))
		return nil
	})
}

func (t *TLS) file(into *string) func(string) error {
	return func(path string) error {
		t.On, *into = true, path
		if path == "" {
			return errors.New("it names a PEM file")
		}
		return nil
	}
}

// NamesPeers reports whether the options say whose certificates to trust.
func (t *TLS) NamesPeers() bool { return t.caFile != "" || len(t.pins) > 0 }

// Fingerprint returns the value of pin= for a certificate in DER.
func Fingerprint(certificate []byte) string { return fmt.Sprintf("%x", sha256.Sum256(certificate)) }

// Client returns the configuration for dialling a host, or nil without TLS. Unless the options
// name the peer, it must have a certificate that the system trusts.
func (t *TLS) Client(host string) (*tls.Config, error) {
	config, err := t.config(x509.VerifyOptions{DNSName: host})
	if config != nil {
		config.ServerName = host
		config.InsecureSkipVerify = true // which leaves the check to VerifyConnection
	}
	return config, err
}

// Server returns the configuration for listening, or nil without TLS. It asks for a client's
// certificate only if the options name the peers. It has no certificate unless they give one.
func (t *TLS) Server() (*tls.Config, error) {
	config, err := t.config(x509.VerifyOptions{KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}})
	switch {
	case config == nil:
	case t.NamesPeers():
		config.ClientAuth = tls.RequireAnyClientCert
	default:
		config.VerifyConnection = nil
	}
	return config, err
}

func (t *TLS) config(checks x509.VerifyOptions) (*tls.Config, error) {
	if !t.On {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true}
	if t.certFile != "" || t.keyFile != "" {
		own, err := t.ownCertificate()
		if err != nil {
			return nil, fmt.Errorf("cert= and key= name a certificate and its key, in PEM: %w", err)
		}
		config.Certificates = []tls.Certificate{own}
	}
	if t.caFile != "" {
		authorities, err := readPEM(t.caFile)
		if err != nil {
			return nil, fmt.Errorf("ca: %w", err)
		}
		checks.Roots = x509.NewCertPool()
		if !checks.Roots.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("ca: %s holds no certificate in PEM", t.caFile)
		}
	}
	config.VerifyConnection = func(state tls.ConnectionState) error { return t.verify(state.PeerCertificates, checks) }
	return config, nil
}

func (t *TLS) ownCertificate() (tls.Certificate, error) {
	certificate, err := readPEM(t.certFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := readPEM(cmp.Or(t.keyFile, t.certFile))
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(certificate, key)
}

func readPEM(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxPEMFile+1))
	if len(content) > maxPEMFile {
		return nil, fmt.Errorf("%s has more than %d bytes", path, maxPEMFile)
	}
	return content, err
}

// verify accepts a certificate that is pinned, whatever its names and dates, or that an authority has
// signed. With pins and no CA file, no authority counts. The chain is never empty.
func (t *TLS) verify(chain []*x509.Certificate, checks x509.VerifyOptions) error {
	fingerprint := Fingerprint(chain[0].Raw)
	if slices.Contains(t.pins, fingerprint) {
		return nil
	}
	err := errors.New("another is pinned")
	if t.caFile != "" || len(t.pins) == 0 {
		checks.Intermediates = x509.NewCertPool()
		for _, certificate := range chain[1:] {
			checks.Intermediates.AddCert(certificate)
		}
		_, err = chain[0].Verify(checks)
	}
	if err != nil {
		return fmt.Errorf("its certificate is not trusted: if it is the right one, set pin=%s (%w)", fingerprint, err)
	}
	return nil
}
