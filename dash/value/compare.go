package value

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// Equal is JSON Schema's equality: 1 equals 1.0, and the order of a map does
// not count. An identifier equals the same 32 bytes.
func (v Value) Equal(other Value) bool {
	switch {
	case v.IsNumber() && other.IsNumber():
		return Compare(v, other) == 0
	case v.IsBinary() && other.IsBinary():
		return v.raw == other.raw
	case v.kind != other.kind || v.Len() != other.Len():
		return false
	case v.kind == KindList:
		return slices.EqualFunc(v.Items(), other.Items(), Value.Equal)
	case v.kind == KindMap:
		return Compare(v, other) == 0
	}
	return v.bits == other.bits && v.raw == other.raw
}

// Compare is a total order that agrees with Equal: null, booleans, numbers by
// their exact value, then text, bytes, lists and maps, each lexically.
func Compare(a, b Value) int {
	if order := cmp.Compare(a.rank(), b.rank()); order != 0 {
		return order
	}
	switch a.kind {
	case KindBool:
		return cmp.Compare(a.bits, b.bits)
	case KindInteger, KindFloat:
		return compareNumbers(a, b)
	case KindList:
		return slices.CompareFunc(a.Items(), b.Items(), Compare)
	case KindMap:
		return slices.CompareFunc(canonical(a.Members()), canonical(b.Members()), func(x, y Member) int {
			if order := compareNames(x, y); order != 0 {
				return order
			}
			return Compare(x.Value, y.Value)
		})
	}
	return strings.Compare(a.raw, b.raw)
}

func (v Value) rank() Kind {
	switch v.kind {
	case KindFloat:
		return KindInteger
	case KindIdentifier:
		return KindBytes
	}
	return v.kind
}

func compareNumbers(a, b Value) int {
	// Rounding never reverses an order, so only a tie needs a closer look.
	x, _ := a.Float()
	y, _ := b.Float()
	if x != y || a.kind == KindFloat && b.kind == KindFloat {
		return cmp.Compare(x, y)
	}
	// Both are whole and of one sign. Only the float 2^64 is no integer.
	a, aFits := a.Whole()
	b, bFits := b.Whole()
	switch {
	case !aFits:
		return 1
	case !bFits:
		return -1
	}
	return cmp.Compare(a.bits, b.bits)
}

// Whole returns v as an integer, if it is one or is a float that equals one.
func (v Value) Whole() (Value, bool) {
	if v.kind != KindFloat {
		return v, v.kind == KindInteger
	}
	switch f := math.Float64frombits(v.bits); {
	case f != math.Trunc(f) || f < math.MinInt64 || f >= 1<<64:
		return v, false
	case f < 0:
		return Int(int64(f)), true
	default:
		return Uint(uint64(f)), true
	}
}

// compareNames is the order of RFC 7049, section 3.9: shorter names first.
func compareNames(a, b Member) int {
	if len(a.Name) != len(b.Name) {
		return len(a.Name) - len(b.Name)
	}
	return strings.Compare(a.Name, b.Name)
}

func canonical(members []Member) []Member {
	if !slices.IsSortedFunc(members, compareNames) {
		members = slices.Clone(members)
		slices.SortFunc(members, compareNames)
	}
	return members
}
