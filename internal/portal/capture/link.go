package capture

import "encoding/binary"

// Link types, as files number them.
const (
	linkNull     = 0
	linkEthernet = 1
	linkRaw      = 101
	linkLoop     = 108
	linkCooked   = 113
	linkIPv4     = 228
	linkIPv6     = 229
	linkCooked2  = 276
)

// EtherTypes.
const (
	etherIPv4    = 0x0800
	etherIPv6    = 0x86DD
	etherVLAN    = 0x8100
	etherQinQ    = 0x88A8
	etherOldQinQ = 0x9100
)

// stripLink returns a frame's IP packet, or nil if it has none.
func stripLink(link uint16, data []byte) (network []byte, known bool) {
	switch link {
	case linkRaw, linkIPv4, linkIPv6:
		return data, true
	case linkNull, linkLoop:
		// The address family differs between systems. The IP version says the same.
		return data[min(4, len(data)):], true
	case linkEthernet:
		return stripTyped(data, 12, 14), true
	case linkCooked:
		return stripTyped(data, 14, 16), true
	case linkCooked2:
		return stripTyped(data, 0, 20), true
	}
	return nil, false
}

// stripTyped takes off a header with an EtherType, and any VLAN tags after it.
func stripTyped(data []byte, typeAt, size int) []byte {
	for len(data) >= size {
		switch binary.BigEndian.Uint16(data[typeAt:]) {
		case etherIPv4, etherIPv6:
			return data[size:]
		case etherVLAN, etherQinQ, etherOldQinQ:
			// A VLAN tag is one more header, of 4 bytes, which ends with an EtherType.
			data = data[size:]
			typeAt = 2
			size = 4
		default:
			return nil
		}
	}
	return nil
}
