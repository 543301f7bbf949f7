package bucket

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/freehold-net/freehold/fault"
)

// The journal is a row of numbered entries with no gap, each written on condition that its number is free. Writes that
// arrive while one entry is on its way share the next.
//
// A write that fails may have been stored, or may be stored later. So the node does not make it on its disk, takes no
// other write, and tries the same number again with an empty entry. If the failed one has the number by then, the empty one
// goes after it, with a base that passes over it. Only if the node is lost before that does the failed write count, which
// is sound: its client was told that the outcome is unknown, and nothing has been built on its absence.

// entryFill is the size at which an entry takes no more writes.
const entryFill = 4 << 20

// write is a record that waits to be stored.
type write struct {
	record
	// base and err are set before done is closed.
	done chan struct{}
	base uint64
	err  error
}

type journal struct {
	// turn is held while an entry is written, and guards next, the first number that is not known to be taken.
	turn chan struct{}
	next uint64

	queueing sync.Mutex
	queue    []*write
	// notes go with the next entry, and nobody waits for them.
	notes []record
	// noteBytes is the room that they will take there.
	noteBytes int
	// applied is the last entry that counts. applying counts its writes, and those of earlier ones,
	// that are yet to be made on the disk, by the base of their entry.
	applied  uint64
	applying map[uint64]int
}

// position is an entry up to which the disk has every write.
func (j *journal) position() uint64 {
	j.queueing.Lock()
	defer j.queueing.Unlock()
	return slices.Min(append(slices.Collect(maps.Keys(j.applying)), j.applied))
}

// Append stores a record, and then runs apply, which must make the same change durable on the disk. Replaying records in
// order must give the same result however many of them the disk has already. A refusal is [fault.Unavailable] if the record
// was not stored, and [fault.OutcomeUnknown] if it may count after all; either way apply has not run.
func (b *Bucket) Append(stream Stream, data []byte, apply func() error) error {
	w := &write{record: record{stream, data}, done: make(chan struct{})}
	b.queueing.Lock()
	b.queue = append(b.queue, w)
	b.queueing.Unlock()
	b.await(w)
	if w.err != nil {
		return w.err
	}
	defer b.made(w)
	return apply()
}

func (b *Bucket) await(w *write) {
	for {
		select {
		case <-w.done:
			return
		case b.turn <- struct{}{}:
			select {
			case <-w.done:
			default:
				b.flush()
			}
			<-b.turn
		}
	}
}

func (j *journal) made(w *write) {
	j.queueing.Lock()
	defer j.queueing.Unlock()
	j.applying[w.base]--
	if j.applying[w.base] == 0 {
		delete(j.applying, w.base)
	}
}

// Note adds a record, which the disk has already, to the next entry. That is before any later Append returns, and otherwise within seconds.
func (b *Bucket) Note(stream Stream, data []byte) {
	b.queueing.Lock()
	defer b.queueing.Unlock()
	b.notes = append(b.notes, record{stream, data})
	b.noteBytes += recordLead + len(data)
}

func (j *journal) notesAreFull() bool {
	j.queueing.Lock()
	defer j.queueing.Unlock()
	return j.noteBytes >= entryFill
}

// flush stores the first writes in the queue. No caller's context can end it, since it serves several.
func (b *Bucket) flush() {
	writes := b.take()
	err := b.Writable()
	if err == nil && b.store(context.Background(), writes) != nil {
		err = fault.New(fault.OutcomeUnknown, "the node's bucket did not confirm the write").
			Hint("it is undone when the bucket answers again, unless the node stops first: read before you repeat it")
	}
	for _, w := range writes {
		w.err = err
		close(w.done)
	}
}

func (j *journal) take() []*write {
	j.queueing.Lock()
	defer j.queueing.Unlock()
	count := 0
	for size := 0; count < len(j.queue) && size < entryFill; count++ {
		size += len(j.queue[count].data)
	}
	writes := j.queue[:count]
	j.queue = slices.Clone(j.queue[count:])
	return writes
}

// settle writes an entry that nobody waits for, if a write has failed or there are notes.
func (b *Bucket) settle(ctx context.Context) {
	b.turn <- struct{}{}
	defer func() { <-b.turn }()
	b.queueing.Lock()
	noted := len(b.notes) > 0
	b.queueing.Unlock()
	b.mu.Lock()
	due := (noted || b.unsettled) && !b.fenced
	b.mu.Unlock()
	if due {
		_ = b.store(ctx, nil) // It has reported the failure, and is tried again.
	}
}

// store writes one entry. It needs the turn.
func (b *Bucket) store(ctx context.Context, writes []*write) error {
	b.queueing.Lock()
	base, noted, noteBytes := b.applied, len(b.notes), b.noteBytes
	records := slices.Clone(b.notes)
	b.queueing.Unlock()
	for _, w := range writes {
		records = append(records, w.record)
	}
	err := b.place(ctx, entry{b.header(base), records}.bytes())
	if err == nil {
		err = b.check(ctx)
	}
	b.mu.Lock()
	b.unsettled = err != nil
	b.mu.Unlock()
	b.report(b.counted(err))
	if err != nil {
		return err
	}
	b.queueing.Lock()
	defer b.queueing.Unlock()
	b.applied, b.notes = b.next-1, slices.Clone(b.notes[noted:])
	b.noteBytes -= noteBytes
	for _, w := range writes {
		w.base = base
		b.applying[base]++
	}
	return nil
}

func (b *Bucket) header(base uint64) header {
	return header{Version: formatVersion, Epoch: b.link.Epoch, Session: b.session, Base: base}
}

// place gives an entry the first free number. It may pass over the node's own failed entries, and one that a
// fenced node wrote as it started. Any other shows that a successor, or a copy of this node, is writing.
func (b *Bucket) place(ctx context.Context, plain []byte) error {
	for {
		name := entryName(b.next)
		other, err := b.createOrRead(ctx, name, b.sealer.seal(name, plain))
		if err != nil {
			return err
		}
		if other == nil {
			b.next++
			return nil
		}
		found, err := b.openEntry(name, other)
		if err != nil {
			return err
		}
		if found.Session != b.session && found.Epoch >= b.link.Epoch {
			b.mu.Lock()
			b.fenced = true
			b.mu.Unlock()
			return ErrFenced
		}
		b.next++
	}
}
