package identitysolver

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/binary"
	"slices"
)

// Messages are fixed texts whose HMACs are needed under one key after another. A kernel
// computes 64 of those in the time that the standard library takes for ten.
// Messages never change, and are safe for concurrent use.
type Messages struct{ groups []group }

// NewMessages copies the messages, which must all have one size, of at most 64 bytes.
func NewMessages(messages [][]byte) *Messages {
	m := new(Messages)
	for part := range slices.Chunk(messages, groupSize) {
		size := len(part[0])
		g := group{rows: make([]row, rowsFor(size)), secretSize: size, count: len(part)}
		for lane, message := range part {
			g.put(lane, message)
		}
		m.groups = append(m.groups, g)
	}
	return m
}

// MACs sets each macs[i] to HMAC-SHA-1(key, message i). It may be given fewer than there
// are messages. Its time does not depend on what the messages hold.
func (m *Messages) MACs(macs [][sha1.Size]byte, key []byte) {
	if bestKernel == nil {
		m.portableMACs(macs, key)
		return
	}
	m.vectorMACs(bestKernel, macs, key)
}

func (m *Messages) portableMACs(macs [][sha1.Size]byte, key []byte) {
	mac, buffer := hmac.New(sha1.New, key), make([]byte, 0, maxSecretSize)
	for i := range macs {
		mac.Reset()
		mac.Write(m.groups[i/groupSize].secret(buffer, i%groupSize))
		macs[i] = [sha1.Size]byte(mac.Sum(buffer))
	}
}

func (m *Messages) vectorMACs(k *kernel, macs [][sha1.Size]byte, key []byte) {
	keyed := k.absorbKey(key)
	defer keyedPool.Put(keyed)
	ws, _ := workspacePool.Get().(*workspace)
	defer workspacePool.Put(ws)
	for i := range macs {
		lane := i % groupSize
		if lane == 0 {
			k.mac(ws, keyed, m.groups[i/groupSize])
		}
		for word := range ws.digest {
			binary.BigEndian.PutUint32(macs[i][4*word:], ws.digest[word][lane])
		}
	}
}
