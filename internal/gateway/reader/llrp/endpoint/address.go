// Package endpoint has what the two ends of an LLRP connection share: the form of their addresses,
// TLS, and the names of readers and antennas.
package endpoint

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/option"
)

// SplitAddress reads HOST[:PORT]. The host may be empty, and the port is LLRP's own unless given.
func SplitAddress(address string, withTLS bool) (host string, port int, err error) {
	if !strings.Contains(address, ":") || strings.HasSuffix(address, "]") {
		if withTLS {
			address += ":5085"
		} else {
			address += ":5084"
		}
	}
	host, portText, err := net.SplitHostPort(address)
	if err != nil || strings.ContainsAny(host, "/= ") {
		return "", 0, errors.New("the address is HOST or HOST:PORT, with an IPv6 address in brackets")
	}
	if err := option.Int(&port, 0, 65535)(portText); err != nil {
		return "", 0, fmt.Errorf("the port: %w", err)
	}
	return host, port, nil
}

// JoinAddress undoes SplitAddress.
func JoinAddress(host string, port int) string { return net.JoinHostPort(host, strconv.Itoa(port)) }
