package state

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/ethereum/go-ethereum/core/types"
)

// trieStore is the nodes of a trie, by path.
type trieStore struct {
	root  Root
	nodes map[string][]byte
}

func (s *trieStore) node(path []byte, _ [32]byte) ([]byte, error) { return s.nodes[string(path)], nil }

func (s *trieStore) put(path, node []byte) {
	if s.nodes[string(path)] = node; len(node) == 0 {
		delete(s.nodes, string(path))
	}
}

func (s *trieStore) commit(t testing.TB, changes []Entry) {
	root, written, err := Commit(s.root, s.node, changes)
	if err != nil {
		t.Fatal(err)
	}
	s.root = root
	for _, e := range written {
		s.put(e.Key, e.Value)
	}
}

// commitSingly is the reference: go-ethereum's trie, given one key at a time.
func (s *trieStore) commitSingly(t testing.TB, changes []Entry) {
	reference, err := openTrie(s.root, s.node)
	for _, change := range changes {
		if err == nil && change.Value == nil {
			err = reference.Delete(change.Key)
		} else if err == nil {
			err = reference.Update(change.Key, appendLeaf(nil, change.Value))
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	root, written := reference.Commit(false)
	if s.root = Root(root); written != nil {
		for path, node := range written.Nodes {
			s.put([]byte(path), node.Blob)
		}
	}
}

// agree applies blocks of changes both ways, and wants the same root and exactly the same stored nodes after each.
func agree(t testing.TB, blocks func(yield func(*Overlay) bool)) {
	ours, theirs := &trieStore{nodes: map[string][]byte{}}, &trieStore{nodes: map[string][]byte{}}
	for block := range blocks {
		if block.Len() == 0 {
			continue
		}
		ours.commit(t, block.Changes())
		theirs.commitSingly(t, block.Changes())
		if ours.root != theirs.root || !maps.EqualFunc(ours.nodes, theirs.nodes, bytes.Equal) {
			t.Fatalf("after %x: root %x with %d nodes, want %x with %d", block.Changes(), ours.root, len(ours.nodes), theirs.root, len(theirs.nodes))
		}
	}
}

func TestCommitMakesTheNodesThatGoEthereumDoes(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 1))
		// Few letters make keys meet, and short keys and values make nodes small enough to be embedded.
		letters, length, stretch := 2+rng.IntN(4), 1+rng.IntN(6), []int{1, 1, 9, 70}[rng.IntN(4)]
		size := []int{2, 2, 8, 40}[rng.IntN(4)]
		if seed%50 == 0 {
			letters, length, size = 5, 6, 8*parallelLeaves
		}
		key := func() (key []byte) {
			for range length - int(seed%2)*rng.IntN(length) { // In odd runs a key may start another.
				key = append(key, bytes.Repeat([]byte{0x00, 0x01, 0x10, 0xf0, 0xff}[rng.IntN(letters):][:1], stretch)...)
			}
			return key
		}
		agree(t, func(yield func(*Overlay) bool) {
			var keys [][]byte
			for range 12 {
				block, deleting := NewOverlay(Nothing{}), rng.IntN(4)
				for range 1 + rng.IntN(size) {
					if keys = append(keys, key()); rng.IntN(3) < deleting {
						block.Delete(keys[rng.IntN(len(keys))])
					} else {
						block.Set(keys[len(keys)-1], bytes.Repeat([]byte{byte(rng.Uint32())}, []int{0, 1, 8, 32, 33}[rng.IntN(5)]))
					}
				}
				yield(block)
			}
			all := NewOverlay(Nothing{})
			for _, key := range keys {
				all.Delete(key)
			}
			yield(all)
		})
	}
}

// FuzzCommit reads its input as steps: a byte that gives the lengths of a key and its value, then the key.
func FuzzCommit(f *testing.F) {
	f.Add([]byte("\x11ab\x11ac\x51bb\xf0a\x01ab\x01ac"))
	f.Fuzz(func(t *testing.T, steps []byte) {
		agree(t, func(yield func(*Overlay) bool) {
			block := NewOverlay(Nothing{})
			for len(steps) > 1 {
				end, size := min(2+int(steps[0]&3), len(steps)), int(steps[0]>>4)
				if block.Delete(steps[1:end]); size > 0 {
					block.Set(steps[1:end], make([]byte, 3*(size-1)))
				}
				if steps = steps[end:]; size%5 == 0 {
					yield(block)
					block = NewOverlay(Nothing{})
				}
			}
			yield(block)
		})
	})
}

func TestCommitRefusesDisorderAndDamage(t *testing.T) {
	a, b := Entry{[]byte("a"), make([]byte, 40)}, Entry{[]byte("b"), make([]byte, 40)}
	s := &trieStore{nodes: map[string][]byte{}}
	for _, changes := range [][]Entry{{b, a}, {a, a}} {
		if _, _, err := Commit(Root(types.EmptyRootHash), s.node, changes); !errors.Is(err, errDisorder) {
			t.Errorf("%q: got %v", changes, err)
		}
	}
	s.commit(t, []Entry{a, b})
	for path, whole := range maps.Clone(s.nodes) {
		for _, damaged := range [][]byte{nil, whole[:len(whole)-1], {0xc1, 0x80}, {0xc2, 0xc0, 0x01}} {
			s.nodes[path] = damaged
			if _, _, err := Commit(s.root, s.node, []Entry{a, b}); !errors.Is(err, errBadNode) {
				t.Errorf("with %x at path %x: got %v", damaged, path, err)
			}
		}
		s.nodes[path] = whole
	}
}

func TestAChunkThatCommitWouldRefuseIsNotParsed(t *testing.T) {
	for _, chunk := range []string{"\x01b\x00\x01a\x00", "\x01a\x00\x01a\x00"} {
		if _, err := ParseChunk([]byte(chunk)); !errors.Is(err, errDisorder) {
			t.Errorf("%q: got %v", chunk, err)
		}
	}
}

func TestCommitRefusesAShortNodeWhereABranchMustBe(t *testing.T) {
	a, b := Entry{[]byte("a"), make([]byte, 40)}, Entry{[]byte("b"), make([]byte, 40)}
	s := &trieStore{nodes: map[string][]byte{}}
	s.commit(t, []Entry{a, b})
	const branch, leaf = "\x06", "\x06\x01"
	s.nodes[branch] = s.nodes[leaf]
	if root, _, err := Commit(s.root, s.node, []Entry{b}); !errors.Is(err, errBadNode) {
		t.Errorf("got root %x and error %v", root, err)
	}
}
