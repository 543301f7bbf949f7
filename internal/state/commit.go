package state

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/sync/errgroup"
)

var errDisorder = errors.New("the keys are out of order")

// Commit applies changes, which must be in key order, to the trie at root. It returns
// the new root and the nodes to store, by path and mostly in order; a nil node is one to delete.
//
// The nodes are those that go-ethereum's trie would make, and that trie reads them. It would take
// the keys one at a time and build a tree of objects. This visits each stored node once, and copies its bytes.
func Commit(root Root, nodes Nodes, changes []Entry) (Root, []Entry, error) {
	if len(changes) == 0 {
		return root, nil, nil
	}
	leaves, err := leavesOf(changes)
	if err != nil {
		return Root{}, nil, err
	}
	top := place{path: []byte{}, committer: newCommitter(nodes)}
	if root != (Root{}) && root != Root(types.EmptyRootHash) {
		top.stored = appendString(nil, root[:])
	}
	top.slot = top.reserve()
	if err := top.update(leaves); err != nil {
		return Root{}, nil, err
	}
	root = Root(types.EmptyRootHash)
	if reference := top.seal(); reference != nil {
		root = Root(reference[1:])
	}
	const usualNodes = 4 // for each change
	return root, top.appendWritten(make([]Entry, 0, usualNodes*len(changes))), nil
}

// subtree is a leaf or a branch, apart from the short node that may lead to it.
type subtree struct {
	// path is the nibbles from the root: to the branch, or the leaf's whole key.
	path []byte
	// item is the leaf, or the reference to the branch. It is nil if the subtree is empty.
	item []byte
}

func leavesOf(changes []Entry) ([]subtree, error) {
	size := 0
	for i, change := range changes {
		if i > 0 && bytes.Compare(changes[i-1].Key, change.Key) >= 0 {
			return nil, errDisorder
		}
		size += 2*len(change.Key) + 3 + hashSize
	}
	leaves, space := make([]subtree, len(changes)), make([]byte, 0, size)
	var leaf [1 + hashSize]byte
	for i, change := range changes {
		space = append(appendNibbles(space, change.Key), keyEnd)
		leaves[i].path, space = slices.Clip(space), space[len(space):]
		if change.Value != nil {
			space = appendString(space, appendLeaf(leaf[:0], change.Value))
			leaves[i].item, space = space, space[len(space):]
		}
	}
	return leaves, nil
}

// committer collects the nodes that one goroutine writes.
type committer struct {
	nodes  Nodes
	hasher crypto.KeccakState
	// written has a slot for each path visited, taken on the way down so that they are in order. An unused one has no key.
	written []Entry
	// forks are the committers of the goroutines that this one started.
	forks []*committer
	// spare holds lists of children to use again.
	spare [][]place
}

func newCommitter(nodes Nodes) *committer {
	return &committer{nodes: nodes, hasher: crypto.NewKeccakState()}
}

func (c *committer) appendWritten(all []Entry) []Entry {
	for _, e := range c.written {
		if e.Key != nil {
			all = append(all, e)
		}
	}
	for _, fork := range c.forks {
		all = fork.appendWritten(all)
	}
	return all
}

// room returns an empty list that never has to grow, so that goroutines may point into it.
func (c *committer) room() (children []place) {
	if last := len(c.spare) - 1; last >= 0 {
		children, c.spare = c.spare[last], c.spare[:last]
		return children
	}
	return make([]place, 0, branchItems)
}

func (c *committer) reserve() (slot int) {
	c.written = append(c.written, Entry{})
	return len(c.written) - 1
}

// place is a path at which a node may hang.
type place struct {
	*committer
	path []byte
	slot int
	// stored refers to the node that hung here before, until open has turned it into holds.
	stored []byte
	holds  subtree
	// branch is the node that open read, if that was a branch.
	branch []byte
}

// read returns the items of the node here. A hashed node is struck from the store, unless it is written again.
func (p *place) read(reference []byte, into *items) (node []byte, count int, err error) {
	if node = p.branch; node == nil {
		node = reference
		if len(reference) == 1+hashSize {
			node, err = p.nodes(p.path, [hashSize]byte(reference[1:]))
			p.written[p.slot] = Entry{Key: p.path}
		}
	}
	if err == nil {
		count, err = into.split(node)
	}
	if err != nil {
		return nil, 0, p.unreadable(err)
	}
	return node, count, nil
}

func (p *place) unreadable(cause error) error {
	return fmt.Errorf("read the trie node at path %x: %w", p.path, cause)
}

// open finds the leaf or branch that stored leads to.
func (p *place) open() error {
	if p.stored == nil {
		return nil
	}
	p.holds = subtree{p.path, p.stored}
	if bytes.HasSuffix(p.path, []byte{keyEnd}) { // A branch's last item is a leaf, not a reference.
		return nil
	}
	var found items
	node, count, err := p.read(p.stored, &found)
	if count == branchItems {
		p.branch = node
	} else if err == nil {
		p.holds.item = found[1]
		p.holds.path, err = extend(p.path, found[0])
	}
	return err
}

// write returns the reference to a node that is to hang here. The root is hashed however short it is.
func (p *place) write(node []byte) []byte {
	if len(node) < hashSize && len(p.path) > 0 {
		return node
	}
	p.written[p.slot] = Entry{p.path, node}
	reference := make([]byte, 1+hashSize)
	reference[0] = rlpString + hashSize
	p.hasher.Reset()
	_, _ = p.hasher.Write(node) // A hash never fails.
	_, _ = p.hasher.Read(reference[1:])
	return reference
}

// seal returns the reference to what the place holds, with a short node before it if it lies deeper.
func (p *place) seal() []byte {
	if p.holds.item == nil || len(p.holds.path) == len(p.path) {
		return p.holds.item
	}
	return p.write(shortNode(p.holds.path[len(p.path):], p.holds.item))
}

// update applies leaves whose paths all start with the place's.
func (p *place) update(leaves []subtree) error {
	if err := p.open(); err != nil {
		return err
	}
	first, old := leaves[0].path, p.holds
	if len(leaves) == 1 && (old.item == nil || bytes.Equal(old.path, first)) {
		p.holds = leaves[0]
		return nil
	}
	// A branch is needed where the paths first part.
	path := sharedStart(first, leaves[len(leaves)-1].path, len(p.path))
	if old.item != nil {
		path = sharedStart(path, old.path, len(p.path))
	}
	parting := *p
	if len(path) > len(p.path) {
		parting = place{committer: p.committer, path: path, slot: p.reserve()}
	}
	var err error
	p.holds, err = parting.updateBranch(old, leaves)
	return err
}

func sharedStart(a, b []byte, known int) []byte {
	for known < len(a) && known < len(b) && a[known] == b[known] {
		known++
	}
	return a[:known]
}

// updateBranch applies leaves to old, which is the branch at this place, or lies below it, or is empty.
func (p *place) updateBranch(old subtree, leaves []subtree) (subtree, error) {
	var references items
	if old.item != nil && len(old.path) == len(p.path) {
		if _, count, err := p.read(old.item, &references); err != nil {
			return subtree{}, err
		} else if count != branchItems {
			return subtree{}, p.unreadable(errBadNode)
		}
		old = subtree{}
	}
	children, err := p.updateChildren(&references, old, leaves)
	if err != nil {
		return subtree{}, err
	}
	result, err := p.join(&references, children)
	p.spare = append(p.spare, children[:0])
	return result, err
}

// parallelLeaves is the least work that is worth a goroutine.
const parallelLeaves = 200

// updateChildren returns the children that are to be written again, and takes them out of references.
// If the branch is new, below is what its place held, and becomes one of them.
func (p *place) updateChildren(references *items, below subtree, leaves []subtree) ([]place, error) {
	depth := len(p.path)
	children := p.room()
	var others *errgroup.Group
	var err error
	for len(leaves) > 0 && err == nil {
		nibble, count := leaves[0].path[depth], 1
		for count < len(leaves) && leaves[count].path[depth] == nibble {
			count++
		}
		own := leaves[:count]
		children = append(children, place{committer: p.committer, path: own[0].path[:depth+1], stored: references[nibble]})
		child := &children[len(children)-1]
		leaves, references[nibble] = leaves[count:], nil
		if below.item != nil && below.path[depth] == nibble {
			child.holds, below = below, subtree{}
		}
		if count < parallelLeaves {
			child.slot = child.reserve()
			err = child.update(own)
			continue
		}
		if others == nil {
			others = new(errgroup.Group)
		}
		child.committer = newCommitter(p.nodes)
		p.forks = append(p.forks, child.committer)
		child.slot = child.reserve()
		others.Go(func() error { return child.update(own) })
	}
	if others != nil {
		err = errors.Join(err, others.Wait())
	}
	if below.item != nil {
		children = append(children, place{committer: p.committer, path: below.path[:depth+1], slot: p.reserve(), holds: below})
	}
	return children, err
}

// join makes a branch of the untouched children and the changed ones. A lone child takes the branch's place.
func (p *place) join(references *items, changed []place) (subtree, error) {
	count, untouched, last := 0, -1, subtree{}
	for nibble, reference := range references {
		if reference != nil {
			count, untouched = count+1, nibble
		}
	}
	for _, child := range changed {
		if child.holds.item != nil {
			count, last = count+1, child.holds
		}
	}
	switch {
	case count > 1:
		for i := range changed {
			references[changed[i].path[len(p.path)]] = changed[i].seal()
		}
		return subtree{p.path, p.write(references.branch())}, nil
	case untouched < 0:
		return last, nil
	}
	lone := place{committer: p.committer, path: append(slices.Clip(p.path), byte(untouched)), slot: p.reserve(), stored: references[untouched]}
	err := lone.open()
	if lone.branch != nil { // It stays where it is stored.
		p.written[lone.slot] = Entry{}
	}
	return lone.holds, err
}
