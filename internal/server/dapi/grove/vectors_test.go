package grove

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"
	"testing"

	"github.com/freehold-net/freehold/internal/testkit/vectors"
)

// shape is the two choices that a verifier leaves to whoever writes a proof.
type shape struct {
	// rootKey is what a tree's element says of the key at its top.
	rootKey func(top []byte) []byte
	// top is the place of the top key among count keys in ascending order.
	top func(count int, descending bool) int
}

var recordedShape = shape{
	rootKey: func(top []byte) []byte { return top },
	top:     func(count int, _ bool) int { return count / 2 },
}

// ownShape overrides both choices, and so the bytes of every row but 2 and 18, which have one layer. The top of a fenced tree is often
// a hidden node, which has no key to name. And the builder counts to the middle in the verifier's direction.
var ownShape = shape{
	rootKey: func([]byte) []byte { return []byte{0} },
	top: func(count int, descending bool) int {
		if descending {
			return (count - 1) / 2
		}
		return count / 2
	},
}

// written is a tree or a part of one, as a proof shows it.
type written struct {
	code, top []byte
	hash      Hash
}

// layer writes a tree that has no fences, with the package's own hashes and ops.
func (s shape) layer(t *Tree) written {
	var lower []byte
	var row []written
	var count uint64
	for _, name := range slices.Sorted(maps.Keys(t.children)) {
		key, child := []byte(name), t.children[name]
		shown, _ := child.node(key)
		if child.Len() > 0 {
			below := s.layer(child)
			element := slices.Concat(appendBytes([]byte{treeVariant, 1}, s.rootKey(below.top)), []byte{noFlags})
			elementHash := hashOf(counted(element))
			valueHash := hashOf(elementHash[:], below.hash[:])
			shown = keyed(pushTree, key, valueHash, sized(element), valueHash[:])
			lower = append(appendBytes(lower, key), below.code...)
			count++
		}
		step := program{descending: t.query.Descending}
		step.add(shown.op, shown.body)
		row = append(row, written{step.code, key, shown.hash})
	}
	whole := s.join(row, t.query.Descending)
	whole.code = append(appendNumber(appendBytes([]byte{0}, whole.code), count), lower...)
	return whole
}

func (s shape) join(row []written, descending bool) written {
	if len(row) == 0 {
		return written{}
	}
	top := s.top(len(row), descending)
	left, right := s.join(row[:top], descending), s.join(row[top+1:], descending)
	first, second := left.code, right.code
	if descending {
		first, second = second, first
	}
	p := program{slices.Concat(first, row[top].code), descending}
	if first != nil {
		p.add(joinEarlier, nil)
	}
	if second != nil {
		p.code = append(p.code, second...)
		p.add(joinLater, nil)
	}
	return written{p.code, row[top].top, hashOf(row[top].hash[:], left.hash[:], right.hash[:])}
}

type recordedEntry struct {
	Path       []vectors.Hex
	Element    vectors.Hex
	Descending bool
	Sum        *uint64 `json:",string"`
}

// cutNumber reads a number in bincode.
func cutNumber(b []byte) (n uint64, rest []byte) {
	size := map[byte]int{251: 2, 252: 4, 253: 8}[b[0]]
	if size == 0 {
		return uint64(b[0]), b[1:]
	}
	return binary.BigEndian.Uint64(append(make([]byte, 8-size), b[1:1+size]...)), b[1+size:]
}

// unfenced builds a recorded tree from the values in its elements. Everything is asked of each layer, which leaves nothing to hide.
func unfenced(entries []recordedEntry) *Tree {
	root := new(Tree).Ask(Everything(false))
	for _, entry := range entries {
		var parent *Tree
		at := root
		for _, key := range entry.Path {
			parent, at = at.Ask(Everything(at.query.Descending)), at.At(key)
		}
		if entry.Element == nil {
			at.Ask(Everything(entry.Descending)).sum = entry.Sum
			continue
		}
		key := entry.Path[len(entry.Path)-1]
		n, rest := cutNumber(entry.Element[1:])
		if entry.Element[0] == numberVariant {
			parent.Number(key, n/2)
		} else {
			parent.Item(key, rest[:n])
		}
	}
	return root
}

// Each row is written twice by the same code: in the recorded shape it must be the recording, and in ours what [Tree.Proof] gives.
func TestRecordedProofs(t *testing.T) {
	type row struct {
		N              int
		Kind, What     string
		Tree           []recordedEntry
		ProofHex, Root vectors.Hex
	}
	for _, row := range vectors.Lines[row](t, "../testdata/proofs.jsonl") {
		if row.Kind != "proof" {
			continue
		}
		tree := unfenced(row.Tree)
		same := func(what string, got written, proof, root []byte) {
			if code := append([]byte{1}, got.code...); !bytes.Equal(code, proof) || !bytes.Equal(got.hash[:], root) {
				t.Errorf("row %d, %s: %s is\n%x with the root %x, and its shape gives\n%x with %x", row.N, row.What, what, proof, root, code, got.hash)
			}
		}
		same("the recording", recordedShape.layer(tree), row.ProofHex, row.Root)
		proof, root := tree.Proof()
		same("our proof", ownShape.layer(tree), proof, root[:])
	}
}

func TestALargeItemHasAWiderLength(t *testing.T) {
	const framing = 5 // The variant, a length in three bytes, and the flags.
	for size, want := range map[int]map[bool]string{
		65_535: {false: "\x03\x01k\xff\xff", true: "\x0a\x01k\xff\xff"},
		65_536: {false: "\x20\x01k\x00\x01\x00\x00", true: "\x28\x01k\x00\x01\x00\x00"},
	} {
		for descending, head := range want {
			tree, value := new(Tree).Ask(Everything(descending)), make([]byte, size-framing)
			tree.Item([]byte("k"), value)
			if proof, _ := tree.Proof(); !bytes.Contains(proof, append([]byte(head), itemElement(value)...)) {
				t.Errorf("an element of %d bytes starts %x, want the op %x", size, proof[:16], head)
			}
		}
	}
}
