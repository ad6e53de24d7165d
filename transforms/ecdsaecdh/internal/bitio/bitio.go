// Package bitio packs fields that do not end on bytes, the most significant bit
// first.
package bitio

// A String is a string of bits. The zero value is empty.
type String struct {
	// Bytes ends in zero bits if Len is no multiple of 8.
	Bytes []byte
	Len   int
}

// Of returns the string of whole bytes.
func Of(b []byte) String { return String{b[:len(b):len(b)], 8 * len(b)} }

// PutUint appends the low n bits of v.
func (s *String) PutUint(v uint, n int) {
	for bit := n - 1; bit >= 0; bit-- {
		if s.Len%8 == 0 {
			s.Bytes = append(s.Bytes, 0)
		}
		s.Bytes[s.Len/8] |= byte(v>>bit&1) << (7 - s.Len%8)
		s.Len++
	}
}

// Put appends whole bytes.
func (s *String) Put(fields ...[]byte) {
	used := s.Len % 8
	for _, field := range fields {
		s.Len += 8 * len(field)
		if used == 0 {
			s.Bytes = append(s.Bytes, field...)
			continue
		}
		for _, b := range field {
			s.Bytes[len(s.Bytes)-1] |= b >> used
			s.Bytes = append(s.Bytes, b<<(8-used))
		}
	}
}

// PutString appends another string.
func (s *String) PutString(t String) {
	s.Put(t.Bytes[:t.Len/8])
	if rest := t.Len % 8; rest > 0 {
		s.PutUint(uint(t.Bytes[t.Len/8]>>(8-rest)), rest)
	}
}

// A Reader takes fields from the front of some bytes. Past their end it returns
// zeros, and Done is then false, so a parser needs only one check.
type Reader struct {
	bytes  []byte
	at     int
	failed bool
}

// NewReader starts at the first bit.
func NewReader(b []byte) *Reader { return &Reader{bytes: b} }

// Offset is the number of bits that have been read.
func (r *Reader) Offset() int { return r.at }

// Require makes Done false unless ok.
func (r *Reader) Require(ok bool) { r.failed = r.failed || !ok }

func (r *Reader) has(bits int) bool {
	r.Require(r.at+bits <= 8*len(r.bytes))
	return !r.failed
}

// Uint reads n bits.
func (r *Reader) Uint(n int) (v uint) {
	if !r.has(n) {
		return 0
	}
	for range n {
		v = v<<1 | uint(r.bytes[r.at/8]>>(7-r.at%8)&1)
		r.at++
	}
	return v
}

// Bytes reads n bytes, into a new slice.
func (r *Reader) Bytes(n int) []byte {
	out := make([]byte, n)
	if !r.has(8 * n) {
		return out
	}
	from, used := r.bytes[r.at/8:], r.at%8
	copy(out, from)
	if used > 0 {
		for i := range out {
			out[i] = from[i]<<used | from[i+1]>>(8-used)
		}
	}
	r.at += 8 * n
	return out
}

// String reads n bits.
func (r *Reader) String(n int) String {
	s := Of(r.Bytes(n / 8))
	s.PutUint(r.Uint(n%8), n%8)
	return s
}

// Done reports whether all went well, and only zero bits of the last byte are left.
func (r *Reader) Done() bool {
	rest := 8*len(r.bytes) - r.at
	return !r.failed && rest < 8 && (rest == 0 || r.bytes[len(r.bytes)-1]<<(8-rest) == 0)
}
