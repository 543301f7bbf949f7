package document

import (
	"bytes"
	"iter"
	"slices"

	"github.com/freehold-net/freehold/internal/state"
)

// entries yields the index entries of the answer, in its order.
func (p *plan) entries(r state.Reader) iter.Seq2[state.Entry, error] {
	return func(yield func(state.Entry, error) bool) {
		choices, backwards := slices.Clone(p.inValues), p.descending
		if p.inField == "" {
			choices = [][]byte{nil}
		} else if backwards = p.backwards[slices.Index(p.index.FieldNames(), p.inField)]; backwards {
			slices.Reverse(choices)
		}
		for _, choice := range choices {
			group := p.group(choice)
			if !p.passed(group, backwards) && !p.walk(r, p.span(group), group, p.fixed, yield) {
				return
			}
		}
	}
}

// group is what the keys start with that have every fixed value, and this one for the in.
func (p *plan) group(choice []byte) []byte {
	key := slices.Clone(p.prefix)
	for _, f := range p.index.Fields[:p.fixed] {
		if f.Name == p.inField {
			key = append(key, choice...)
		} else {
			key = append(key, p.values[f.Name]...)
		}
	}
	return key
}

// span is the part of a group that lies in the range. An absent field lies in none.
func (p *plan) span(group []byte) state.Range {
	span := state.Prefix(group)
	if p.low != nil {
		span.From = slices.Concat(group, p.low)
	} else if p.high != nil && !neverNull(p.index.Fields[p.fixed]) {
		span.From = slices.Concat(group, []byte{tagNull + 1})
	}
	if p.high != nil {
		span.To = slices.Concat(group, p.high)
	}
	return span
}

// passed reports whether a whole group comes before the start.
func (p *plan) passed(group []byte, backwards bool) bool {
	return p.start != nil && !bytes.HasPrefix(p.start, group) && bytes.Compare(group, p.start) > 0 == backwards
}

// walk yields a span within a group whose keys agree up to a field, and reports whether to go on.
// Where a later field runs the other way, it takes the values of this one singly.
func (p *plan) walk(r state.Reader, span state.Range, group []byte, field int, yield func(state.Entry, error) bool) bool {
	span.Reverse = p.backwards[field]
	resuming := p.start != nil && bytes.HasPrefix(p.start, group)
	if !slices.Contains(p.backwards[field:], !span.Reverse) {
		if resuming {
			span = from(span, p.start, p.inclusive)
		}
		for e, err := range r.Scan(span) {
			if !yield(e, err) || err != nil {
				return false
			}
		}
		return true
	}
	subgroup := func(key []byte) []byte { return key[:len(group)+valueSize(p.index.Fields[field], key[len(group):])] }
	if resuming {
		span = from(span, subgroup(p.start), true)
	}
	for {
		e, err := first(r, span)
		if err != nil {
			yield(e, err)
			return false
		}
		if e.Key == nil {
			return true
		}
		next := subgroup(e.Key)
		if !p.walk(r, state.Prefix(next), next, field+1, yield) {
			return false
		}
		span = from(span, next, false)
	}
}

// from narrows a span to what follows, in its direction, the keys that start with prefix. Inclusive keeps those too.
func from(span state.Range, prefix []byte, inclusive bool) state.Range {
	edge := prefix
	if inclusive == span.Reverse {
		edge = state.PrefixEnd(prefix)
	}
	if span.Reverse && bytes.Compare(edge, span.To) < 0 {
		span.To = edge
	} else if !span.Reverse && bytes.Compare(edge, span.From) > 0 {
		span.From = edge
	}
	return span
}
