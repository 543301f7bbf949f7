package document

import (
	"encoding/binary"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/state"
)

// Revision is a document as it stood from a time on.
type Revision struct {
	Time uint64
	*Document
}

// remember adds a revision to the history, if the type keeps one.
func (k *Collection) remember(w state.Writer, d *Document, time uint64) {
	if k.Type.KeepsHistory {
		w.Set(k.key(slotHistory, state.Key("", d.ID[:], state.Uint64(time), state.Uint64(d.Revision))), d.encode(k.Type))
	}
}

// history is the range of a document's revisions.
func (k *Collection) history(r state.Reader, id dash.Identifier) (state.Range, error) {
	if !k.Type.KeepsHistory {
		return state.Range{}, fault.New(fault.DocumentKeepsNoHistory, "the type %s keeps no history", k.Type.Name).
			Hint(`only a type published with "documentsKeepHistory": true does`)
	}
	_, err := k.Get(r, id)
	return state.Prefix(k.key(slotHistory, id[:])), err
}

// History reads a page of a document's revisions, oldest first.
func (k *Collection) History(r state.Reader, id dash.Identifier, page state.Page) (state.Paged[Revision], error) {
	span, err := k.history(r, id)
	if err != nil {
		return state.Paged[Revision]{}, err
	}
	return state.ReadPage(r, span, page, func(e state.Entry) (Revision, error) {
		d, err := decode(k.Type, id, e.Value)
		return Revision{binary.BigEndian.Uint64(e.Key[len(span.From):]), d}, err
	})
}

// At reads a document as it stood at a time.
func (k *Collection) At(r state.Reader, id dash.Identifier, time uint64) (*Document, error) {
	span, err := k.history(r, id)
	if err != nil {
		return nil, err
	}
	span.To = state.PrefixEnd(state.Key("", span.From, state.Uint64(time)))
	e, err := first(r, span.Reversed())
	if err != nil {
		return nil, err
	}
	if e.Key == nil {
		return nil, fault.New(fault.DocumentNotFound, "the %s %s did not exist yet at %d", k.Type.Name, id, time).
			Hint("give a later time, in milliseconds since 1970").With("documentId", id.String())
	}
	return decode(k.Type, id, e.Value)
}

// first returns an entry with no key if the range is empty.
func first(r state.Reader, span state.Range) (state.Entry, error) {
	for e, err := range r.Scan(span) {
		return e, err
	}
	return state.Entry{}, nil
}
