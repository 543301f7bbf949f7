package token

import (
	"cmp"
	"iter"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
)

// A codec ties a Go variable to its JSON spelling. Each spelling is so written
// down once, and reading and writing cannot drift apart.
type codec struct {
	// read sets the variable, and returns every fault with a path below the value.
	read  func(value.Value) faults
	write func() value.Value
}

func expected(what string, found value.Value) faults {
	return faults{fault.New(fault.InvalidInput, "expected %s, found %s", what, found.Brief()).Hint("write %s", what)}
}

// scalar spells a variable with two conversions.
func scalar[T any](p *T, what string, from func(value.Value) (T, bool), to func(T) value.Value) codec {
	return codec{
		read: func(v value.Value) faults {
			got, ok := from(v)
			if !ok {
				return expected(what, v)
			}
			*p = got
			return nil
		},
		write: func() value.Value { return to(*p) },
	}
}

func boolean(p *bool) codec { return scalar(p, "true or false", value.Value.Bool, value.Bool) }
func text(p *string) codec  { return scalar(p, "a string", value.Value.Text, value.Text) }
func signed(p *int64) codec { return scalar(p, "a whole number", value.Value.Int, value.Int) }

func unsigned[T uint8 | uint16 | uint32 | uint64](p *T) codec {
	most := uint64(^T(0))
	return scalar(p, "a whole number from 0 to "+strconv.FormatUint(most, 10),
		func(v value.Value) (T, bool) {
			n, ok := v.Uint()
			return T(n), ok && n <= most
		},
		func(n T) value.Value { return value.Uint(uint64(n)) })
}

func identifier(p *dash.Identifier) codec {
	return scalar(p, "an identifier in base58", func(v value.Value) (dash.Identifier, bool) {
		if spelled, ok := v.Text(); ok {
			id, err := dash.ParseIdentifier(spelled)
			return id, err == nil
		}
		return v.ID()
	}, value.ID)
}

// nullable spells a nil pointer as null.
func nullable[T any](p **T, of func(*T) codec) codec {
	return codec{
		read: func(v value.Value) faults {
			if v.IsNull() {
				*p = nil
				return nil
			}
			*p = new(T)
			return of(*p).read(v)
		},
		write: func() value.Value {
			if *p == nil {
				return value.Value{}
			}
			return of(*p).write()
		},
	}
}

type member struct {
	name     string
	codec    codec
	required bool
}

func required(name string, c codec) member { return member{name, c, true} }

// optional is a member that leaves its variable alone when it is absent.
func optional(name string, c codec) member { return member{name, c, false} }

// object refuses members that it does not know: a misspelt rule must not fall back to its default.
func object(members ...member) codec {
	read := func(v value.Value) faults {
		if v.Kind() != value.KindMap {
			return expected("an object", v)
		}
		var fs faults
		names := make([]string, len(members))
		for i, m := range members {
			names[i] = m.name
			if given, ok := v.Lookup(m.name); ok {
				fs.under(fault.Pointer(m.name), m.codec.read(given))
			} else if m.required {
				fs.add(fault.New(fault.InvalidInput, "%s is missing", m.name).At(fault.Pointer(m.name)).Hint("add it"))
			}
		}
		for _, given := range v.Members() {
			if !slices.Contains(names, given.Name) {
				fs.add(fault.New(fault.InvalidInput, "%.60q has no meaning here", given.Name).
					At(fault.Pointer(given.Name)).Hint("use only %s", strings.Join(names, ", ")))
			}
		}
		return fs
	}
	return codec{read, func() value.Value {
		out := make([]value.Member, len(members))
		for i, m := range members {
			out[i] = value.Field(m.name, m.codec.write())
		}
		return value.Map(out...)
	}}
}

const formatTag = "$format_version"

// versioned is an object with Dash's format tag, which a reader may leave out.
func versioned(members ...member) codec {
	tag := codec{
		read: func(v value.Value) faults {
			if !v.Equal(value.Text("0")) {
				return expected(`the format version "0"`, v)
			}
			return nil
		},
		write: func() value.Value { return value.Text("0") },
	}
	return object(append([]member{optional(formatTag, tag)}, members...)...)
}

// choice spells a variant as its name or, if payload gives it a codec, as an object with that one member.
func choice[K ~uint8](kind *K, names []string, payload func() codec) codec {
	read := func(v value.Value) faults {
		name, bare := v.Text()
		if members := v.Members(); len(members) == 1 {
			name = members[0].Name
		}
		index := slices.Index(names, name)
		if index < 0 {
			return faults{fault.New(fault.InvalidInput, "%s has no meaning here", v.Brief()).Hint("use one of %s", strings.Join(names, ", "))}
		}
		*kind = K(index)
		var fs faults
		switch inner := payload(); {
		case inner.read == nil && !bare:
			return expected(strconv.Quote(name)+" alone", v)
		case inner.read != nil && bare:
			return expected(`{"`+name+`": …}`, v)
		case inner.read != nil:
			fs.under(fault.Pointer(name), inner.read(v.Get(name)))
		}
		return fs
	}
	return codec{read, func() value.Value {
		if int(*kind) >= len(names) {
			// No reader accepts this, so a made-up kind is refused and not mistaken for another.
			return value.Uint(uint64(*kind))
		}
		if inner := payload(); inner.write != nil {
			return value.Map(value.Field(names[*kind], inner.write()))
		}
		return value.Text(names[*kind])
	}}
}

// keyFormat spells the keys of a table.
type keyFormat[K comparable] struct {
	what    string
	parse   func(string) (K, bool)
	format  func(K) string
	compare func(a, b K) int
}

var (
	textKeys = keyFormat[string]{
		"text", func(s string) (string, bool) { return s, true }, func(s string) string { return s }, strings.Compare,
	}
	numberKeys = keyFormat[uint64]{
		"a whole number without leading zeros", parseNumber, func(n uint64) string { return strconv.FormatUint(n, 10) }, cmp.Compare[uint64],
	}
	identifierKeys = keyFormat[dash.Identifier]{
		"an identifier in base58", parseIdentifier, dash.Identifier.String, dash.Identifier.Compare,
	}
)

// parseNumber takes one spelling only, so that two names cannot be one key.
func parseNumber(name string) (uint64, bool) {
	n, err := strconv.ParseUint(name, 10, 64)
	return n, err == nil && name == strconv.FormatUint(n, 10)
}

func parseIdentifier(name string) (dash.Identifier, bool) {
	id, err := dash.ParseIdentifier(name)
	return id, err == nil
}

// table spells a Go map as an object, in the order of its keys.
func table[M ~map[K]V, K comparable, V any](p *M, keys keyFormat[K], of func(*V) codec) codec {
	read := func(v value.Value) faults {
		if v.Kind() != value.KindMap {
			return expected("an object", v)
		}
		var fs faults
		*p = make(M, v.Len())
		for _, m := range v.Members() {
			key, ok := keys.parse(m.Name)
			if !ok {
				fs.under(fault.Pointer(m.Name), expected("a key that is "+keys.what, value.Text(m.Name)))
				continue
			}
			var entry V
			fs.under(fault.Pointer(m.Name), of(&entry).read(m.Value))
			(*p)[key] = entry
		}
		return fs
	}
	return codec{read, func() value.Value {
		var out []value.Member
		for _, key := range slices.SortedFunc(maps.Keys(*p), keys.compare) {
			entry := (*p)[key]
			out = append(out, value.Field(keys.format(key), of(&entry).write()))
		}
		return value.Map(out...)
	}}
}

// byPosition returns the members of an object that is keyed 0, 1, 2 and so on.
// On a fault it returns none, since no position can then be trusted.
func byPosition(v value.Value, gap fault.Code) ([]value.Value, faults) {
	if v.IsNull() {
		return nil, nil
	}
	if v.Kind() != value.KindMap || v.Len() > math.MaxUint16 {
		return nil, expected("an object keyed by position", v)
	}
	var fs faults
	items := make([]value.Value, v.Len())
	for _, m := range v.Members() {
		if n, ok := parseNumber(m.Name); ok && n < uint64(len(items)) {
			items[n] = m.Value
		} else {
			fs.add(fault.New(gap, "%.20q is not one of the positions 0 to %d", m.Name, len(items)-1).
				At(fault.Pointer(m.Name)).Hint("count from 0 without gaps"))
		}
	}
	if len(fs) > 0 {
		return nil, fs
	}
	return items, nil
}

func sortedByKey[K cmp.Ordered, V any](m map[K]V) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for _, key := range slices.Sorted(maps.Keys(m)) {
			if !yield(key, m[key]) {
				return
			}
		}
	}
}

func sortedIdentifiers[V any](m map[dash.Identifier]V) []dash.Identifier {
	return slices.SortedFunc(maps.Keys(m), dash.Identifier.Compare)
}
