package portal_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/net/http2"

	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestTLS(t *testing.T) {
	// httptest has a certificate for loopback, and a client that trusts it.
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	cert, path := donor.TLS.Certificates[0], filepath.Join(t.TempDir(), "both.pem")
	key := need.Must(x509.MarshalPKCS8PrivateKey(cert.PrivateKey))
	both := append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	need.NoError(t, os.WriteFile(path, both, 0o600))

	s := site.New(t, testdb.SQLite(t))
	p := s.Start(portal.Config{HTTP: portal.HTTPConfig{CertFile: path, KeyFile: path}})
	p.Client = donor.Client()
	got := p.Call(s.Reader, "GET", "/v1/tags", "")
	if got.Status != http.StatusOK || !strings.HasPrefix(p.URL(), "https://") {
		t.Errorf("%s answers %+v", p.URL(), got)
	}
	got = p.Call(strings.Repeat("a", 40_000), "GET", "/v1/tags", "")
	if got.Status != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("a huge header gets %+v", got)
	}

	config := donor.Client().Transport.(*http.Transport).TLSClientConfig.Clone()
	config.NextProtos = []string{"h2"}
	dialer := tls.Dialer{Config: config}
	conn := need.Must(dialer.DialContext(t.Context(), "tcp", strings.TrimPrefix(p.URL(), "https://")))
	defer conn.Close()
	need.Must(io.WriteString(conn, http2.ClientPreface))
	settings := need.Must(http2.NewFramer(conn, conn).ReadFrame()).(*http2.SettingsFrame)
	if size, _ := settings.Value(http2.SettingMaxFrameSize); size > 16<<10 {
		t.Errorf("a client of HTTP/2 can make the portal set aside %d bytes for a frame", size)
	}
}
