// Package value is the data model of contract schemas and documents: JSON's,
// with exact integers, bytes, identifiers, and maps that keep their order.
//
// Read one with [ParseJSON] or [ParseCBOR], or build one with [Map], [Text] and
// the like. A Value never changes, so goroutines may share it.
package value

import (
	"math"
	"slices"

	"github.com/freehold-net/freehold/dash"
)

// Limits of every parser in this package.
const (
	// MaxSize is the most bytes of input.
	MaxSize = 1 << 20
	// MaxDepth is how deep lists and maps may nest.
	MaxDepth = 300
)

// Kind says what a Value holds.
type Kind uint8

// The kinds of value.
const (
	KindNull Kind = iota
	KindBool
	KindInteger
	KindFloat
	KindText
	KindBytes
	KindIdentifier
	KindList
	KindMap
)

// String names the kind as a user of JSON would.
func (k Kind) String() string {
	names := [...]string{"null", "boolean", "integer", "number", "string", "byte array", "identifier", "array", "object"}
	if int(k) >= len(names) {
		return "unknown"
	}
	return names[k]
}

// Value is one value of any Kind. The zero Value is null. Compare with [Value.Equal].
type Value struct {
	_        [0]func() // == would compare pointers
	kind     Kind
	negative bool   // bits is an int64 below zero
	bits     uint64 // a boolean, an integer or a float
	raw      string // text, bytes or an identifier
	children *children
}

type children struct {
	items   []Value
	members []Member
}

// Member is one entry of a map.
type Member struct {
	Name  string
	Value Value
}

// Field returns a Member, for building maps.
func Field(name string, v Value) Member { return Member{name, v} }

// Bool returns a boolean.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, bits: 1}
	}
	return Value{kind: KindBool}
}

// Int returns an integer.
func Int(n int64) Value { return Value{kind: KindInteger, negative: n < 0, bits: uint64(n)} }

// Uint returns an integer.
func Uint(n uint64) Value { return Value{kind: KindInteger, bits: n} }

// Float returns a floating-point number, which must be finite: no parser here reads any other.
func Float(f float64) Value { return Value{kind: KindFloat, bits: math.Float64bits(f)} }

// Text returns a string, which must be UTF-8: no parser here reads any other.
func Text(s string) Value { return Value{kind: KindText, raw: s} }

// Bytes returns a copy of b.
func Bytes(b []byte) Value { return Value{kind: KindBytes, raw: string(b)} }

// ID returns an identifier: 32 bytes that JSON spells in base58.
func ID(id dash.Identifier) Value { return Value{kind: KindIdentifier, raw: string(id[:])} }

// List returns a list. It keeps the slice, which the caller must not change afterwards.
func List(items ...Value) Value { return Value{kind: KindList, children: &children{items: items}} }

// Map returns a map in the order given. The names must differ. It keeps the
// slice, which the caller must not change afterwards.
func Map(members ...Member) Value {
	return Value{kind: KindMap, children: &children{members: members}}
}

// Kind says what v holds.
func (v Value) Kind() Kind { return v.kind }

// IsNull reports whether v is null.
func (v Value) IsNull() bool { return v.kind == KindNull }

// IsNumber reports whether v is an integer or a float.
func (v Value) IsNumber() bool { return v.kind == KindInteger || v.kind == KindFloat }

// IsBinary reports whether v is bytes or an identifier.
func (v Value) IsBinary() bool { return v.kind == KindBytes || v.kind == KindIdentifier }

// Bool returns the boolean, if v is one.
func (v Value) Bool() (b, ok bool) { return v.kind == KindBool && v.bits == 1, v.kind == KindBool }

// Int returns the integer, if v is one that fits an int64.
func (v Value) Int() (int64, bool) {
	if v.kind != KindInteger || !v.negative && v.bits > math.MaxInt64 {
		return 0, false
	}
	return int64(v.bits), true
}

// Uint returns the integer, if v is one that is not negative.
func (v Value) Uint() (uint64, bool) {
	if v.kind != KindInteger || v.negative {
		return 0, false
	}
	return v.bits, true
}

// Float returns the number, if v is one. An integer is rounded to the nearest float.
func (v Value) Float() (float64, bool) {
	switch {
	case v.kind == KindFloat:
		return math.Float64frombits(v.bits), true
	case v.kind != KindInteger:
		return 0, false
	case v.negative:
		return float64(int64(v.bits)), true
	}
	return float64(v.bits), true
}

// Text returns the string, if v is one.
func (v Value) Text() (string, bool) {
	if v.kind != KindText {
		return "", false
	}
	return v.raw, true
}

// Bytes returns a copy of the bytes, if v is bytes or an identifier.
func (v Value) Bytes() ([]byte, bool) {
	if !v.IsBinary() {
		return nil, false
	}
	return []byte(v.raw), true
}

// ID returns the identifier, if v is one or is 32 bytes.
func (v Value) ID() (id dash.Identifier, ok bool) {
	if !v.IsBinary() || len(v.raw) != len(id) {
		return id, false
	}
	copy(id[:], v.raw)
	return id, true
}

// Raw returns the bytes of text, bytes or an identifier without copying them, and otherwise "".
func (v Value) Raw() string { return v.raw }

// Items returns the items of a list, and otherwise nil. Do not change them.
func (v Value) Items() []Value {
	if v.children == nil {
		return nil
	}
	return v.children.items
}

// Members returns the members of a map in order, and otherwise nil. Do not change them.
func (v Value) Members() []Member {
	if v.children == nil {
		return nil
	}
	return v.children.members
}

// Len counts the items of a list, the members of a map, or the bytes of text, bytes or an identifier.
func (v Value) Len() int { return len(v.raw) + len(v.Items()) + len(v.Members()) }

// Lookup returns a member of a map, and whether there is one.
func (v Value) Lookup(name string) (Value, bool) {
	members := v.Members()
	for i := range members {
		if members[i].Name == name {
			return members[i].Value, true
		}
	}
	return Value{}, false
}

// Get follows member names through nested maps. It returns null if one is absent.
func (v Value) Get(names ...string) Value {
	for _, name := range names {
		v, _ = v.Lookup(name)
	}
	return v
}

// With returns a map like v with one member replaced, or else added at the end.
func (v Value) With(name string, member Value) Value {
	members := append(make([]Member, 0, len(v.Members())+1), v.Members()...)
	for i := range members {
		if members[i].Name == name {
			members[i].Value = member
			return Map(members...)
		}
	}
	return Map(append(members, Member{name, member})...)
}

// Without returns a map like v that lacks the named members.
func (v Value) Without(names ...string) Value {
	return Map(slices.DeleteFunc(slices.Clone(v.Members()), func(m Member) bool {
		return slices.Contains(names, m.Name)
	})...)
}

// nameSet finds a repeated name while a map is parsed, in linear time.
type nameSet map[string]struct{}

// repeats reports whether name is among earlier, the members read so far.
func (s *nameSet) repeats(earlier []Member, name string) bool {
	const fewMembers = 16
	if len(earlier) < fewMembers {
		return slices.ContainsFunc(earlier, func(m Member) bool { return m.Name == name })
	}
	if *s == nil {
		*s = make(nameSet)
	}
	for _, m := range earlier[len(*s):] {
		(*s)[m.Name] = struct{}{}
	}
	_, found := (*s)[name]
	return found
}
