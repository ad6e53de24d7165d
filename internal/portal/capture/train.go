package capture

import (
	"slices"

	"github.com/hip-portal/hip-portal/hip"
)

// splitTrain returns the datagrams in a UDP payload, which is usually one. But Linux carries
// a run of datagrams of one size as a single packet, and a capture at either end shows that.
// A RELAY ends its datagram, so the first one tells the size.
func splitTrain(payload []byte) [][]byte {
	const markerSize, alignment = 4, 8
	for size := markerSize; size < min(len(payload), hip.MaxDatagramSize); size += alignment {
		first, rest := payload[:size], payload[size:]
		if isRelayed(first) && isRelayed(rest[:min(size, len(rest))]) {
			return slices.Collect(slices.Chunk(payload, size))
		}
	}
	return [][]byte{payload}
}

func isRelayed(payload []byte) bool {
	var d hip.Datagram
	return d.Parse(payload) == nil && d.Relayed
}
