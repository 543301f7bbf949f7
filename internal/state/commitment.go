package state

import (
	"crypto/sha256"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/trie"
	"github.com/ethereum/go-ethereum/triedb/database"
)

// Root is the commitment to a whole state: the hash of a Merkle-Patricia trie
// over its raw keys. The zero Root is the empty state.
type Root [32]byte

// Nodes gives the trie node at a path. It may be called from several goroutines.
type Nodes func(path []byte, hash [32]byte) ([]byte, error)

// NodeReader implements go-ethereum's database.NodeDatabase.
func (n Nodes) NodeReader(common.Hash) (database.NodeReader, error) { return n, nil }

// Node implements go-ethereum's database.NodeReader.
func (n Nodes) Node(_ common.Hash, path []byte, hash common.Hash) ([]byte, error) {
	return n(path, hash)
}

func openTrie(root Root, nodes Nodes) (*trie.Trie, error) {
	return trie.New(trie.TrieID(common.Hash(root)), nodes)
}

// A leaf is a tag and then a short value or the hash of a long one. The tag
// also keeps an empty value from deleting its key.
const (
	leafInline = 0
	leafHashed = 1
)

// appendLeaf appends what the trie holds for a value.
func appendLeaf(dst, value []byte) []byte {
	if len(value) <= sha256.Size {
		return append(append(dst, leafInline), value...)
	}
	sum := sha256.Sum256(value)
	return append(append(dst, leafHashed), sum[:]...)
}
