package wire

// A Decoder finds the frames among the bytes of a line, in both directions. Its zero value is ready.
//
// Noise can look like the beginning of a long frame, and a frame can break off. So the decoder never
// waits for one that has begun: it takes the first frame that is whole and has a good CRC.
type Decoder struct {
	buffer []byte
	// searched is the length of the buffer's beginning in which no good frame ends.
	searched int
}

// Feed adds bytes from the line. If Next is then called until it returns false, the decoder
// keeps less than MaxFrame of them.
func (d *Decoder) Feed(b []byte) { d.buffer = append(d.buffer, b...) }

// Next returns the next frame, or false if that needs more bytes.
func (d *Decoder) Next() (Frame, bool) {
	keepFrom := len(d.buffer)
	for start, b := range d.buffer {
		if b != startOfFrame {
			continue
		}
		if len(d.buffer)-start < headerSize {
			keepFrom = min(keepFrom, start)
			break
		}
		size, plausible := frameSize(d.buffer[start:])
		end := start + size
		switch {
		case !plausible || end <= d.searched:
		case end > len(d.buffer):
			keepFrom = min(keepFrom, start)
		default:
			if frame, ok := parse(d.buffer[start:end]); ok {
				d.buffer, d.searched = d.buffer[end:], 0
				return frame, true
			}
		}
	}
	d.buffer = d.buffer[keepFrom:]
	d.searched = len(d.buffer)
	return Frame{}, false
}
