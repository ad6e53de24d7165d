package shard

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nkeys"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/internal/testkit/testnats"
)

func writeFile(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	need.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// selfSigned returns the files of a certificate for loopback that is its own authority.
func selfSigned(t *testing.T) (cert, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	need.NoError(t, err)
	c := &x509.Certificate{
		NotAfter:              time.Now().Add(time.Hour),
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA:                  true,
		BasicConstraintsValid: true,
	}
	c.Subject.CommonName = rand.Text()
	certDER := need.Must(x509.CreateCertificate(rand.Reader, c, c, public, private))
	keyDER := need.Must(x509.MarshalPKCS8PrivateKey(private))
	cert = writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}))
	key = writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
	return cert, key
}

// newOperator returns a server's configuration, and the credentials file of a user.
func newOperator(t *testing.T) (config, credentials string) {
	operator := need.Must(nkeys.CreateOperator())
	account := need.Must(nkeys.CreateAccount())
	user := need.Must(nkeys.CreateUser())
	jwt := func(issuer, subject nkeys.KeyPair, claims string) string {
		encode := base64.RawURLEncoding.EncodeToString
		payload := fmt.Appendf(nil, `{"iss":%q,"sub":%q,"nats":{"version":2,%s}}`,
			need.Must(issuer.PublicKey()), need.Must(subject.PublicKey()), claims)
		signed := encode([]byte(`{"typ":"JWT","alg":"ed25519-nkey"}`)) + "." + encode(payload)
		return signed + "." + encode(need.Must(issuer.Sign([]byte(signed))))
	}
	const unlimited = `"subs":-1,"data":-1,"payload":-1`
	config = fmt.Sprintf("operator: %q\nresolver: MEMORY\nresolver_preload: {%s: %q}",
		writeFile(t, []byte(jwt(operator, operator, `"type":"operator"`))), need.Must(account.PublicKey()),
		jwt(operator, account, `"type":"account","limits":{"conn":-1,`+unlimited+`}`))
	const layout = "-----BEGIN NATS USER JWT-----\n%s\n------END NATS USER JWT------\n\n" +
		"-----BEGIN USER NKEY SEED-----\n%s\n------END USER NKEY SEED------\n"
	userJWT := jwt(account, user, `"type":"user",`+unlimited)
	return config, writeFile(t, fmt.Appendf(nil, layout, userJWT, need.Must(user.Seed())))
}

func TestCredentialsAndTLS(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	otherCert, otherKey := selfSigned(t)
	operator, credentials := newOperator(t)
	_, otherCredentials := newOperator(t)
	tls := fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %[1]q, verify: true}", cert, key)
	mutual := NATS{URL: "tls://", CA: cert, Cert: cert, Key: key}
	for name, c := range map[string]struct {
		config       string
		right, wrong NATS
	}{
		"password": {
			config: `authorization {user: portal, password: "hush/1"}`,
			right:  NATS{URL: "nats://portal:hush%2F1@"},
			wrong:  NATS{URL: "nats://portal:hush2@"},
		},
		"token": {`authorization {token: hush1}`, NATS{URL: "nats://hush1@"}, NATS{URL: "nats://hush2@"}},
		"credentials": {
			config: operator,
			right:  NATS{URL: "nats://", Credentials: credentials},
			wrong:  NATS{URL: "nats://", Credentials: otherCredentials},
		},
		"authority":   {tls, mutual, NATS{URL: "tls://", CA: otherCert, Cert: cert, Key: key}},
		"certificate": {tls, mutual, NATS{URL: "tls://", CA: cert, Cert: otherCert, Key: otherKey}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := testnats.New(t, c.config)
			c.right.URL += server.Addr()
			c.wrong.URL += server.Addr()
			cluster := newCluster(t, testdb.SQLite(t), c.right)
			cluster.start(Part{1, 1}, cluster.store)
			cluster.expectTag(1)

			core, logs := observer.New(zap.DebugLevel)
			right := need.Must(c.right.connect("test", zap.New(core)))
			wrong := need.Must(c.wrong.connect("test", zap.New(core)))
			defer right.Close()
			defer wrong.Close()
			need.Eventually(t, "both outcomes are logged", func() bool {
				connected := logs.FilterMessage("connected to NATS").Len() > 0
				return connected && logs.FilterLevelExact(zap.ErrorLevel).Len() > 0
			})
			if wrong.IsConnected() || wrong.IsClosed() {
				t.Errorf("the refused connection is %v", wrong.Status())
			}
			for _, entry := range logs.All() {
				if line := fmt.Sprint(entry.Message, entry.ContextMap()); strings.Contains(line, "hush") {
					t.Errorf("the log has %s", line)
				}
			}
		})
	}
}

func TestAMalformedURLIsRefused(t *testing.T) {
	for _, url := range []string{
		"", "127.0.0.1:4222", "http://127.0.0.1",
		"nats://u:hu%sh@127.0.0.1", "nats://hu/sh@127.0.0.1", "nats://u:12,sh@127.0.0.1",
	} {
		if err := (NATS{URL: url}).Check(); !errors.Is(err, ErrURL) {
			t.Errorf("%q gives %v", url, err)
		}
	}
}
