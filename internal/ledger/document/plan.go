package document

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/state"
)

// plan is how one index answers a query, reading no entry that is not in the answer.
type plan struct {
	*filter
	index index
	// prefix starts each key of the index.
	prefix []byte
	// fixed is how many of the index's fields an == or the in settles.
	fixed int
	// backwards gives the direction of each field of the index, and then that of the id.
	backwards []bool

	// start is the key after which, or if inclusive at which, the answer starts. It may be nil.
	start     []byte
	inclusive bool
}

// plan picks the index with the fewest fields, and of those the first by name. A cursor keeps to the index that it came from.
func (k *Collection) plan(r state.Reader, q Query) (*plan, error) {
	f, err := newFilter(k.Type, q)
	if err != nil {
		return nil, err
	}
	position, err := parseCursor(q)
	if err != nil {
		return nil, err
	}
	var best *plan
	resumed := false
	for _, x := range append([]index{primary}, k.indices...) {
		p := f.fit(x)
		if p != nil && !resumed {
			if resumed = position != nil && position[0] == x.slot; resumed || best == nil || p.beats(best) {
				best = p
			}
		}
	}
	switch {
	case best == nil:
		return nil, k.noIndex(f)
	case best.index.building:
		return nil, fault.New(fault.IndexNotReady, "the index %q is new, and does not hold every %s yet", best.index.Name, k.Type.Name).
			Hint("try again shortly; it is filled at the expense of the contract's owner, and waits if that has no credits").With("index", best.index.Name)
	case position != nil && !resumed:
		return nil, badCursor()
	}
	best.prefix = k.key(best.index.slot, nil)
	if position != nil {
		best.start = k.key(position[0], position[1:])
	}
	return best, k.startAtDocument(r, best, q)
}

func (p *plan) beats(other *plan) bool {
	x, y := p.index, other.index
	switch {
	case x.building != y.building:
		return y.building
	case y.slot == slotDocuments:
		return false
	case x.NullSearchable != y.NullSearchable && len(p.named()) == 0:
		return x.NullSearchable
	case len(x.Fields) != len(y.Fields):
		return len(x.Fields) < len(y.Fields)
	}
	return x.Name < y.Name
}

// fit returns nil unless the conditions name the first fields of the index, with any range last, and the order follows the index.
func (f *filter) fit(x index) *plan {
	p := &plan{filter: f, index: x}
	names := x.FieldNames()
	for p.fixed < len(names) && (f.values[names[p.fixed]] != nil || names[p.fixed] == f.inField) {
		p.fixed++
	}
	for _, name := range f.named() {
		at := slices.Index(names, name)
		if at < 0 || at > p.fixed {
			return nil
		}
	}
	if !x.NullSearchable && f.asksForNothing() || len(f.named())+len(f.order) == 0 && x.slot != slotDocuments {
		return nil
	}
	names = append(names, idField)
	p.backwards = make([]bool, len(names))
	order := f.order
	for i, name := range names {
		p.backwards[i] = f.descending
		if earlier := slices.Index(names, name); earlier < i {
			p.backwards[i] = p.backwards[earlier]
		} else if f.values[name] == nil && len(order) > 0 {
			if order[0].Field != name {
				return nil
			}
			p.backwards[i], order = order[0].Descending, order[1:]
		}
	}
	if len(order) > 0 {
		return nil
	}
	return p
}

// noIndex names the index that would serve a query.
func (k *Collection) noIndex(f *filter) error {
	names := f.named()
	for _, o := range f.order {
		if !slices.Contains(names, o.Field) && o.Field != idField {
			names = append(names, o.Field)
		}
	}
	properties := make([]value.Value, len(names))
	for i, name := range names {
		properties[i] = value.Map(value.Field(name, value.Text("asc")))
	}
	name := fmt.Sprintf("%.32s", "by_"+strings.NewReplacer("$", "", ".", "_").Replace(strings.Join(names, "_")))
	wanted := value.Map(value.Field("name", value.Text(name)), value.Field("properties", value.List(properties...)))
	have := []string{idField}
	for _, x := range k.Type.Indices {
		have = append(have, describe(x))
	}
	return fault.New(fault.NoIndexForQuery, "no index of %s serves this query; it needs %s", k.Type.Name, wanted).
		Hint("publish the type with that index, or ask by the first fields of one that it has: %s", strings.Join(have, "; ")).
		With("index", wanted.String())
}

func describe(x *contract.Index) string {
	text := strings.Join(x.FieldNames(), ", ")
	if !x.NullSearchable {
		text += " (not nullSearchable)"
	}
	return text
}

// A cursor is a version, a slot and a position in it. The entry need not exist any more.
const cursorVersion = 1

func cursorAt(key []byte) string {
	return base64.RawURLEncoding.EncodeToString(append([]byte{cursorVersion}, key[dataPrefixSize-1:]...))
}

// parseCursor returns the slot and the position, or nil if the query has no cursor.
func parseCursor(q Query) ([]byte, error) {
	if at, after := !q.StartAt.IsZero(), !q.StartAfter.IsZero(); at && after || q.Cursor != "" && (at || after) {
		return nil, fault.New(fault.InvalidQuery, "the query has more than one start").Hint("give one of cursor, startAt and startAfter")
	}
	if q.Cursor == "" {
		return nil, nil
	}
	raw, err := base64.RawURLEncoding.DecodeString(q.Cursor)
	if err != nil || len(raw) < 3 || len(raw) > maxKeySize || raw[0] != cursorVersion {
		return nil, badCursor()
	}
	return raw[1:], nil
}

func badCursor() error {
	return fault.New(fault.InvalidInput, "that is not a cursor of this query").At("/cursor").Hint(`give the "next" of the page before, with the same conditions and order`)
}

func (k *Collection) startAtDocument(r state.Reader, p *plan, q Query) error {
	id, path := q.StartAfter, "/startAfter"
	if p.inclusive = !q.StartAt.IsZero(); p.inclusive {
		id, path = q.StartAt, "/startAt"
	}
	if id.IsZero() {
		return nil
	}
	d, err := k.Get(r, id)
	if err != nil {
		return fault.At(err, path)
	}
	if p.start = k.entry(p.index, d).Key; p.start == nil {
		return fault.New(fault.InvalidQuery, "the %s %s is not in the index %q", k.Type.Name, id, p.index.Name).At(path).Hint("name a document that the query returned")
	}
	return nil
}
