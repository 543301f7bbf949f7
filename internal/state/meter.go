package state

import "iter"

// Meter is a Reader that counts the work done through it, so that it can be charged for.
type Meter struct {
	Base Reader
	// Seeks counts look-ups and scanned entries; Bytes, the keys and values that they gave.
	Seeks, Bytes uint64
}

// Get implements Reader.
func (m *Meter) Get(key []byte) ([]byte, error) {
	value, err := m.Base.Get(key)
	m.Seeks++
	m.Bytes += uint64(len(key) + len(value))
	return value, err
}

// Scan implements Reader.
func (m *Meter) Scan(r Range) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		m.Seeks++
		for e, err := range m.Base.Scan(r) {
			m.Seeks++
			m.Bytes += uint64(len(e.Key) + len(e.Value))
			if !yield(e, err) {
				return
			}
		}
	}
}

// unmetered gives the same contents as r with every meter taken out.
func unmetered(r Reader) Reader {
	switch r := r.(type) {
	case *Meter:
		return unmetered(r.Base)
	case *Overlay:
		if base := unmetered(r.base); base != r.base {
			return &Overlay{base: base, changes: r.changes, order: r.order}
		}
	}
	return r
}
