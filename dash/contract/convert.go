package contract

import (
	"encoding/base64"
	"math"
	"slices"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
)

// Convert returns v as a value of the given kind. Bytes may be spelt in base64
// and an identifier in base58, and either as a list of numbers. An integer may
// be spelt 4.0, and a float 4. Anything else must have the kind already.
func Convert(kind value.Kind, v value.Value) (value.Value, error) {
	converted, refusal := convert(kind, v)
	if refusal != nil {
		return value.Value{}, refusal
	}
	return converted, nil
}

func convert(kind value.Kind, v value.Value) (value.Value, *fault.Error) {
	switch f, isNumber := v.Float(); {
	case kind == value.KindFloat && isNumber && !math.IsNaN(f) && !math.IsInf(f, 0):
		if f == 0 {
			f = 0 // not -0, which would be a second index key for one number
		}
		return value.Float(f), nil
	case kind == value.KindInteger && v.Kind() == value.KindFloat:
		// From 2^53 on, a float may be the rounding of what was written.
		if whole, ok := v.Whole(); ok && math.Abs(f) < 1<<53 {
			return whole, nil
		}
		return v, fault.New(fault.JSONSchema, "must be an integer, not %s", v.Brief()).With("keyword", "type").
			Hint("give a whole number from -2^63 to 2^64-1, in plain digits")
	case v.Kind() == kind && kind != value.KindFloat:
		return v, nil
	case kind == value.KindBytes || kind == value.KindIdentifier:
		return convertBinary(kind, v)
	}
	return v, wrongKind(article(kind.String()), v)
}

func wrongKind(want string, v value.Value) *fault.Error {
	refusal := fault.New(fault.JSONSchema, "must be %s, not %s", want, v.Brief()).With("keyword", "type")
	if v.IsNull() {
		return refusal.Hint("leave the field out: null is never a value")
	}
	return refusal.Hint("give %s", want)
}

func convertBinary(kind value.Kind, v value.Value) (value.Value, *fault.Error) {
	raw, _ := v.Bytes()
	switch text, isText := v.Text(); {
	case isText && kind == value.KindIdentifier:
		id, err := dash.ParseIdentifier(text)
		if err != nil {
			return v, fault.New(fault.Value, "%s is not an identifier", v.Brief()).Hint("give 32 bytes in base58")
		}
		return value.ID(id), nil
	case isText:
		var err error
		if raw, err = base64.StdEncoding.Strict().DecodeString(text); err != nil {
			return v, fault.New(fault.Value, "%s is not base64", v.Brief()).Hint("give bytes in standard base64, with its = padding")
		}
	case v.Kind() == value.KindList:
		for _, item := range v.Items() {
			n, ok := item.Uint()
			if !ok || n > math.MaxUint8 {
				return v, fault.New(fault.Value, "%s is not a byte", item.Brief()).Hint("give numbers from 0 to 255, or the bytes as text")
			}
			raw = append(raw, byte(n))
		}
	case !v.IsBinary() && kind == value.KindBytes:
		return v, wrongKind("bytes in base64", v)
	case !v.IsBinary():
		return v, wrongKind("an identifier in base58", v)
	}
	if kind == value.KindBytes {
		return value.Bytes(raw), nil
	}
	if len(raw) != len(dash.Identifier{}) {
		return v, fault.New(fault.Value, "an identifier has 32 bytes, not %d", len(raw)).Hint("give 32 bytes")
	}
	return value.ID(dash.Identifier(raw)), nil
}

// typed converts the declared members of an object, checks their sizes, and earns the budget for them.
func (r *run) typed(properties map[string]*Property, object value.Value) value.Value {
	members := slices.Clone(object.Members())
	for i := range members {
		m := &members[i]
		p := properties[m.Name]
		if p == nil {
			continue
		}
		r.path = append(r.path, m.Name)
		var refusal *fault.Error
		m.Value, refusal = convert(p.Kind, m.Value)
		size := len(m.Value.Raw())
		if refusal == nil && size > maxFieldSize {
			refusal = fault.New(fault.DocumentFieldMaxSizeExceeded, "the field has %d bytes, and the limit is %d", size, maxFieldSize).
				Hint("shorten it, or store it elsewhere and keep its hash here")
		}
		if refusal != nil {
			r.refuseField(refusal)
		} else if p.Kind == value.KindMap {
			m.Value = r.typed(p.byName, m.Value)
		}
		r.budget += budgetPerByte * (len(m.Name) + min(size, maxFieldSize))
		r.path = r.path[:len(r.path)-1]
	}
	return value.Map(members...)
}
