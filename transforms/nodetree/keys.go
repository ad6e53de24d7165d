package nodetree

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"sync"

	"github.com/hip-portal/hip-portal/identitysolver"
)

// maxCachedKeys bounds the cache at about 80 MB, which holds the default tree four times.
const maxCachedKeys = 1 << 22

// A node is the nth of its level, in a tree of some shape. The root is level 0.
type node struct {
	shape
	level uint16
	n     uint64
}

func (n node) child(i int) node { return node{n.shape, n.level + 1, n.n*uint64(n.arity) + uint64(i)} }

func (n node) parent() node { return node{n.shape, n.level - 1, n.n / uint64(n.arity)} }

// keys derives the nodes' keys from the master key. It is safe for concurrent use.
type keys struct {
	master cipher.Block

	mu       sync.RWMutex // guards children and cached
	children map[node]*identitysolver.KeySet
	cached   int // keys in children
}

func newKeys(masterKey []byte) *keys {
	master, err := aes.NewCipher(masterKey)
	if err != nil {
		panic(err) // NewPortal states the size
	}
	return &keys{master: master, children: map[node]*identitysolver.KeySet{}}
}

// of returns a node's key: AES in counter mode, on shape (4) | level (2) | n (8) | counter (2).
func (k *keys) of(n node) [keySize]byte {
	stream := make([]byte, 0, 2*aes.BlockSize)
	for counter := range uint16(2) {
		stream = n.append(stream) // the shape
		stream = binary.BigEndian.AppendUint16(stream, n.level)
		stream = binary.BigEndian.AppendUint64(stream, n.n)
		stream = binary.BigEndian.AppendUint16(stream, counter)
		block := stream[counter*aes.BlockSize:]
		k.master.Encrypt(block, block)
	}
	return [keySize]byte(stream)
}

// path returns the keys that a tag holds.
func (k *keys) path(p place) []byte {
	path := make([]byte, int(p.depth)*keySize)
	leaf := node{p.shape, p.depth, p.leaf}
	for n := leaf; n.level > 0; n = n.parent() {
		key := k.of(n)
		copy(path[(n.level-1)*keySize:], key[:])
	}
	return path
}

// below returns the keys of a node's children.
func (k *keys) below(n node) *identitysolver.KeySet {
	k.mu.RLock()
	set := k.children[n]
	k.mu.RUnlock()
	if set != nil {
		return set
	}
	set = identitysolver.NewKeySet(int(n.arity), func(i int) [keySize]byte { return k.of(n.child(i)) })
	// A small set takes as much room as a kernel's group.
	size := max(int(n.arity), 64)
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.cached+size > maxCachedKeys {
		clear(k.children)
		k.cached = 0
	}
	k.children[n] = set
	k.cached += size
	return set
}
