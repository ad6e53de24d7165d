// Package udp sends and receives datagrams in batches, over IPv4 and IPv6. It answers
// each from the address that it was sent to, and never waits for a batch to fill.
package udp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
)

// portAttempts bounds the search for a port that is free in both families.
const portAttempts = 10

// Listen opens the sockets for HOST:PORT, all on one port. An empty host and
// "::" stand for every address of both families, and a name for all of its
// addresses. A family that this machine lacks is left out, if another remains.
func Listen(ctx context.Context, address string) ([]*Socket, error) {
	host, service, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	port, err := net.DefaultResolver.LookupPort(ctx, "udp", service)
	if err != nil {
		return nil, err
	}
	addrs := []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}
	if host != "" && host != "::" {
		if addrs, err = Resolve(ctx, host); err != nil {
			return nil, err
		}
	}
	for attempt := 1; ; attempt++ {
		sockets, err := listenAll(addrs, uint16(port))
		if port != 0 || !errors.Is(err, syscall.EADDRINUSE) || attempt == portAttempts {
			return sockets, err
		}
	}
}

// Resolve returns the addresses of a name, or the address that the host spells. It
// keeps an IPv6 address's zone, which the resolver's LookupNetIP would drop.
func Resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	found, err := net.DefaultResolver.LookupIPAddr(ctx, host)
	addrs := make([]netip.Addr, len(found))
	for i, a := range found {
		addrs[i] = addrOf(a.IP).WithZone(a.Zone)
	}
	return addrs, err
}

func listenAll(addrs []netip.Addr, port uint16) (sockets []*Socket, lacking error) {
	seen := map[netip.Addr]bool{}
	for _, addr := range addrs {
		if seen[addr] {
			continue
		}
		seen[addr] = true
		s, err := listen(netip.AddrPortFrom(addr, port))
		switch {
		case errors.Is(err, syscall.EAFNOSUPPORT), errors.Is(err, syscall.EADDRNOTAVAIL):
			lacking = err
		case err != nil:
			for _, s := range sockets {
				s.Close()
			}
			return nil, err
		default:
			sockets = append(sockets, s)
			port = s.Addr().Port() // if it was zero, the others take the one that the first got
		}
	}
	if len(sockets) == 0 {
		return nil, fmt.Errorf("no address to listen on: %w", lacking)
	}
	return sockets, nil
}
