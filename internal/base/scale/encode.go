package scale

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"reflect"
)

// Encode writes a value. It panics on a type that has no layout, and on an enum with no variant set.
func Encode[T any](v T) []byte { return Append(nil, v) }

// Append is Encode onto the end of out.
func Append[T any](out []byte, v T) []byte { return appendValue(out, reflect.ValueOf(v)) }

// AppendCompact writes a number in as few bytes as will hold it. The first byte's two low bits say how many.
func AppendCompact(out []byte, n uint64) []byte {
	switch {
	case n < 1<<6:
		return append(out, byte(n<<2))
	case n < 1<<14:
		return binary.LittleEndian.AppendUint16(out, uint16(n<<2|1))
	case n < 1<<30:
		return binary.LittleEndian.AppendUint32(out, uint32(n<<2|2))
	}
	size := (bits.Len64(n) + 7) / 8
	return appendFixed(append(out, longForm(size)), n, size)
}

// longForm is the byte that comes before a compact number of four bytes or more.
func longForm(size int) byte { return byte((size-4)<<2 | 3) }

func appendFixed(out []byte, n uint64, size int) []byte {
	for range size {
		out = append(out, byte(n))
		n >>= 8
	}
	return out
}

func appendValue(out []byte, v reflect.Value) []byte {
	switch v.Kind() {
	case reflect.Bool:
		if v.Bool() {
			return append(out, 1)
		}
		return append(out, 0)
	case reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		return appendFixed(out, v.Uint(), int(v.Type().Size()))
	case reflect.String:
		return append(AppendCompact(out, uint64(v.Len())), v.String()...)
	case reflect.Slice:
		return appendItems(AppendCompact(out, uint64(v.Len())), v)
	case reflect.Array:
		return appendItems(out, v)
	case reflect.Pointer:
		if v.IsNil() {
			return append(out, 0)
		}
		return appendValue(append(out, 1), v.Elem())
	case reflect.Struct:
		return appendStruct(out, v)
	}
	panic(fmt.Sprintf("SCALE has no layout for %s", v.Type()))
}

func appendItems(out []byte, v reflect.Value) []byte {
	if v.Kind() == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8 {
		return append(out, v.Bytes()...)
	}
	for i := range v.Len() {
		out = appendValue(out, v.Index(i))
	}
	return out
}

func appendStruct(out []byte, v reflect.Value) []byte {
	if IsEnum(v.Type()) {
		variant, held := chosen(v)
		return appendValue(append(out, variant.Index), held.Elem())
	}
	for _, f := range Fields(v.Type()) {
		field := v.Field(f.at)
		switch {
		case !f.Compact:
			out = appendValue(out, field)
		case f.Type == u128Type:
			out = field.Interface().(U128).appendCompact(out)
		default:
			out = AppendCompact(out, field.Uint())
		}
	}
	return out
}
