package epcis

import (
	"net/netip"
	"testing"
)

func TestWebhookAddresses(t *testing.T) {
	for allowed, addresses := range map[bool][]string{
		true: {"127.0.0.1", "::1", "10.1.2.3", "192.0.2.1", "2001:db8::1", "fd00::1", "64:ff9b::192.0.2.1"},
		false: {"169.254.169.254", "::ffff:169.254.169.254", "64:ff9b::169.254.169.254", "fe80::1%eth0",
			"fd00:ec2::254", "fd00:ec2::254%eth0", "100.100.100.200",
			"0.0.0.0", "::", "224.0.0.1", "ff02::1", "255.255.255.255"},
	} {
		for _, address := range addresses {
			if err := checkWebhookAddress(netip.MustParseAddr(address)); (err == nil) != allowed {
				t.Errorf("%s: %v", address, err)
			}
		}
	}
}
