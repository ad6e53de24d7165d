package udp

// A train is a run of datagrams of one size on one route. Linux carries it through its
// network stack as one packet, and cuts it up as late as it can (UDP_SEGMENT and UDP_GRO
// in udp(7)). The network sees the same datagrams, and the kernel does a fraction of the work.
const (
	// maxTrain datagrams of maxTrainDatagram bytes fit into one IP packet.
	maxTrain = 52
	// maxTrainDatagram fits the smallest MTU of IPv6. A train's datagrams cannot be fragmented.
	maxTrainDatagram = 1232
	// trainReadSize holds the longest train that can arrive.
	trainReadSize = 1 << 16
)

// trainLength returns how many datagrams at the start of a batch can leave as one message.
func trainLength(batch []outgoing) int {
	first := batch[0]
	size := len(first.payload)
	if size == 0 || size > maxTrainDatagram {
		return 1
	}
	n := 1
	for n < min(len(batch), maxTrain) && len(batch[n].payload) == size && batch[n].Route == first.Route {
		n++
	}
	return n
}

// uncouple returns a message for each datagram of a train.
func uncouple(train message) []message {
	control := train.OOB[:len(train.OOB)-len(appendTrainControl(nil, 0))]
	singles := make([]message, len(train.Buffers))
	for i := range singles {
		singles[i] = message{Buffers: train.Buffers[i : i+1], Addr: train.Addr, OOB: control}
	}
	return singles
}
