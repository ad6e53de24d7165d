// Package scratchpad is the small memory that a software tag offers over its
// secure channel.
package scratchpad

// The commands. An answer is a status, and then what was read.
const (
	read      = 1 // offset | length
	write     = 2 // offset | bytes
	increment = 3 // offset; answers with the new value

	ok      = 0
	invalid = 1
)

const size = 256

// A Pad starts as zeros, and lasts as long as its tag's process.
type Pad struct{ bytes *[size]byte }

// Run carries out a command.
func (p *Pad) Run(command []byte) []byte {
	if len(command) < 2 {
		return []byte{invalid}
	}
	if p.bytes == nil {
		p.bytes = new([size]byte)
	}
	from, rest := p.bytes[command[1]:], command[2:]
	switch {
	case command[0] == read && len(rest) == 1 && int(rest[0]) <= len(from):
		return append([]byte{ok}, from[:rest[0]]...)
	case command[0] == write && len(rest) <= len(from):
		copy(from, rest)
		return []byte{ok}
	case command[0] == increment && len(rest) == 0:
		from[0]++
		return []byte{ok, from[0]}
	}
	return []byte{invalid}
}
