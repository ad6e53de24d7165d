package epcis

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"syscall"
)

// A Webhook is the destination of a subscription.
type Webhook struct {
	url    *url.URL
	token  []byte
	client *http.Client
}

// NewWebhook checks a destination without contacting it. If the token is empty,
// requests are not signed.
func NewWebhook(destination string, token []byte) (*Webhook, error) {
	u, err := parseDestination(destination)
	if err != nil {
		return nil, err
	}
	if addr, err := netip.ParseAddr(u.Hostname()); err == nil {
		if err := checkWebhookAddress(addr); err != nil {
			return nil, err
		}
	}
	// A name can come to mean another address, so each connection is checked. A
	// proxy would hide the address, and none is used.
	dialer := net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		peer, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return checkWebhookAddress(peer.Addr())
	}}
	return &Webhook{u, token, newOutboundClient(&http.Transport{DialContext: dialer.DialContext})}, nil
}

// Send posts a query document. GS1-Signature is the HMAC-SHA-256 of its bytes
// under the token, in hex. Only a document that is too large is a RefusedError.
func (w *Webhook) Send(ctx context.Context, document []byte) error {
	header := http.Header{}
	if len(w.token) > 0 {
		mac := hmac.New(sha256.New, w.token)
		mac.Write(document)
		header.Set("GS1-Signature", hex.EncodeToString(mac.Sum(nil)))
	}
	answer, err := roundTrip(ctx, w.client, http.MethodPost, w.url, header, document)
	switch {
	case answer.isYes(): // even if its body broke off
		return nil
	case err != nil:
		return err
	case answer.status == http.StatusRequestEntityTooLarge:
		return &RefusedError{Reason: "the webhook answered " + answer.String(), TooLarge: true}
	}
	return fmt.Errorf("the webhook answered %v", answer)
}

// Close drops the idle connections.
func (w *Webhook) Close() { w.client.CloseIdleConnections() }

var (
	// metadataServices are those of clouds that lie outside the link-local ranges.
	metadataServices = []netip.Addr{
		netip.MustParseAddr("100.100.100.200"),
		netip.MustParseAddr("168.63.129.16"),
		netip.MustParseAddr("192.0.0.192"),
		netip.MustParseAddr("fd00:ec2::254"),
		netip.MustParseAddr("fd20:ce::254"),
	}
	nat64 = netip.MustParsePrefix("64:ff9b::/96")
)

// checkWebhookAddress allows loopback and private addresses, because that is
// where a site's applications run.
func checkWebhookAddress(addr netip.Addr) error {
	addr = addr.WithZone("").Unmap()
	if nat64.Contains(addr) {
		addr = netip.AddrFrom4([4]byte(addr.AsSlice()[12:]))
	}
	if !addr.IsLoopback() && !addr.IsGlobalUnicast() || slices.Contains(metadataServices, addr) {
		return fmt.Errorf(
			"%v is a link-local, multicast, unspecified or cloud metadata address, which gets no webhooks", addr)
	}
	return nil
}
