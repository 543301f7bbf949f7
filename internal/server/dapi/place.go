package dapi

import (
	"bytes"

	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/document"
	"github.com/freehold-net/freehold/internal/server/dapi/grove"
)

// lay puts a page of documents where the verifier meets them, and in their order.
//
// Each goes under its own values if it can. But the verifier's walk skips some rows: after a start, it passes over the other
// documents with the start's value, and it sorts 200 before 100 in a field of one byte. It never compares a document with
// its keys, so such a row goes in the next free place on the walk. If the walk has no room, the query is refused.
//
// Where the walk goes up though the order goes down, or starts too early, the tree would have to say that all the values on the
// way hold nothing. So there the whole page goes in the first free places, and the verifier is made to stop right after them.
func (w *walk) lay(tree *grove.Tree, top *level, page documentPage) error {
	packed := w.overreaches()
	last, err := w.place(tree, top, page, packed)
	if err != nil {
		return err
	}
	room := page.size - len(page.documents)
	if packed {
		top.useUp(tree, last, room)
	}
	if packed || page.more {
		tree.Limit(page.size)
	} else {
		top.openEmpty(tree, room)
	}
	return nil
}

// place returns the slot of the last document, or nil if there are none.
func (w *walk) place(tree *grove.Tree, top *level, page documentPage, packed bool) (last slot, _ error) {
	slots, found := w.slots(top, page.documents, packed)
	if !found && !packed {
		// A row in its own place may have left too little room after it.
		slots, found = w.slots(top, page.documents, true)
	}
	if !found && w.start != nil && !w.included {
		return nil, fault.New(fault.InvalidQuery, "the client would skip rows of this page, which have the same values as the one that it starts after").
			At("/startAfter").Hint("use startAt, and drop the first row")
	}
	if !found {
		return nil, fault.New(fault.InvalidQuery, "the client would skip rows of this answer, because of how it sorts the index").
			Hint("leave out one bound of the range, or use the native API")
	}
	for i, encoded := range page.encoded {
		last = slots[i]
		top.put(tree, last, encoded)
	}
	return last, nil
}

// slot is a place on the walk: a key for each level.
type slot [][]byte

func (w *walk) slots(top *level, documents []*document.Document, packed bool) (slots []slot, found bool) {
	var last slot
	for _, d := range documents {
		last = top.slotAfter(last, func(field string) ([]byte, bool) {
			key, exists := w.key(d, field)
			return key, exists && !packed
		})
		if last == nil {
			return nil, false
		}
		slots = append(slots, last)
	}
	return slots, true
}

// slotAfter finds a slot after the last one, which may be nil, under a document's own keys as far as it can. It returns nil if there is none.
func (l *level) slotAfter(last slot, own func(field string) ([]byte, bool)) slot {
	under := func(key []byte, last slot) slot {
		_, lower := l.under(key)
		if lower == nil {
			return slot{key}
		}
		if rest := lower.slotAfter(last, own); rest != nil {
			return append(slot{key}, rest...)
		}
		return nil
	}
	free := l.query
	if last != nil {
		free = free.StartingAt(last[0], false)
	}
	var found slot
	if key, exists := own(l.field); exists && free.Has(key) {
		found = under(key, nil)
	}
	if found == nil && len(last) > 1 {
		found = under(last[0], last[1:])
	}
	if key, exists := free.First(); found == nil && exists {
		found = under(key, nil)
	}
	return found
}

func (l *level) put(tree *grove.Tree, at slot, encoded []byte) {
	path, lower := l.under(at[0])
	path = append([][]byte{at[0]}, path...)
	if lower != nil {
		lower.put(tree.At(path...).Ask(lower.query), at[1:], encoded)
		return
	}
	last := len(path) - 1
	tree.At(path[:last]...).Item(path[last], encoded)
}

// useUp spends what is left of the verifier's limit on trees in which it finds nothing. They take the values
// of the index's last field that come right after a slot, or the first ones if the slot is nil.
func (l *level) useUp(tree *grove.Tree, after slot, left int) {
	key, exists := l.query.First()
	if after != nil {
		key, after = after[0], after[1:]
	}
	if !exists {
		return
	}
	if path, lower := l.under(key); !bytes.Equal(path[0], documentsKey) {
		lower.useUp(tree.At(key).At(path...).Ask(lower.query), after, left)
		return
	}
	for left > 0 && exists {
		if !tree.Has(key) {
			tree.At(key).Absent(documentsKey)
			left--
		}
		key, exists = l.query.StartingAt(key, false).First()
	}
}

// openEmpty shows the named values under which the query finds nothing. Left out, they would be proved to have no documents at all.
// The verifier counts each against its limit, so those of an in are shown only while there is room. It returns the room that is left.
func (l *level) openEmpty(tree *grove.Tree, room int) int {
	for _, key := range l.keys {
		path, lower := l.under(key)
		if lower == nil || !lower.narrowed || !l.query.Has(key) {
			continue
		}
		if !tree.Has(key) && len(l.keys) > 1 {
			if room == 0 {
				continue
			}
			room--
		}
		room = lower.openEmpty(tree.At(key).At(path...).Ask(lower.query), room)
	}
	return room
}
