package state

import (
	"crypto/sha256"
	"fmt"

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

// Leaf is what the trie holds for a value.
func Leaf(value []byte) []byte {
	if len(value) <= sha256.Size {
		return append(append(make([]byte, 0, 1+len(value)), leafInline), value...)
	}
	sum := sha256.Sum256(value)
	return append(append(make([]byte, 0, 1+len(sum)), leafHashed), sum[:]...)
}

// Commit applies changes to the trie at root. It returns the new root and the
// nodes to store, by path; a nil node is one to delete.
func Commit(root Root, nodes Nodes, changes []Entry) (Root, []Entry, error) {
	if len(changes) == 0 {
		return root, nil, nil
	}
	t, err := openTrie(root, nodes)
	if err != nil {
		return Root{}, nil, err
	}
	for _, change := range changes {
		if change.Value == nil {
			err = t.Delete(change.Key)
		} else {
			err = t.Update(change.Key, Leaf(change.Value))
		}
		if err != nil {
			return Root{}, nil, fmt.Errorf("commit key %x: %w", change.Key, err)
		}
	}
	hash, set := t.Commit(false)
	if set == nil {
		return Root(hash), nil, nil
	}
	dirty := make([]Entry, 0, len(set.Nodes))
	for path, node := range set.Nodes {
		dirty = append(dirty, Entry{[]byte(path), node.Blob})
	}
	return Root(hash), dirty, nil
}
