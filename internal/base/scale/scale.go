// Package scale reads and writes SCALE, the codec of Substrate chains, by reflection.
//
// A Go type declares a layout, so that one declaration serves the codec and a chain's metadata:
//
//	bool, uint8 to uint64, U128   little-endian, or compact in a field tagged `scale:"compact"`
//	string, slice                 a compact length, then the bytes or the items
//	array, struct                 the items or the fields, in order
//	pointer                       an Option
//	struct that embeds Enum       the index of its one field that is set, then what that points to
//
// Every value has exactly one encoding, and the decoder takes no other.
package scale

import (
	"encoding/hex"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"sync"
)

// Bytes is a Vec<u8> that JSON spells in hexadecimal.
type Bytes []byte

// MarshalText writes 0x and the hexadecimal.
func (b Bytes) MarshalText() ([]byte, error) { return hex.AppendEncode([]byte("0x"), b), nil }

// UnmarshalText reads hexadecimal, with or without 0x.
func (b *Bytes) UnmarshalText(text []byte) (err error) {
	*b, err = hex.DecodeString(strings.TrimPrefix(string(text), "0x"))
	return err
}

// Enum marks the struct that embeds it, as its first field, as an enum. Each other field is a
// variant: a pointer, tagged with its index as in `scale:"3"`. Exactly one is set.
type Enum struct{}

// Field is a field of a struct, or a variant of an enum.
type Field struct {
	// Name is that of the json tag, or else the Go name.
	Name string
	// Type is, for a variant, what it points to.
	Type    reflect.Type
	Tag     reflect.StructTag
	Compact bool
	// Index is a variant's.
	Index uint8

	at int
}

var (
	enumType = reflect.TypeFor[Enum]()
	u128Type = reflect.TypeFor[U128]()
	// layouts maps a struct's type to its fields.
	layouts sync.Map
)

// IsEnum reports whether a type is a struct that embeds Enum.
func IsEnum(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() > 0 && t.Field(0).Type == enumType
}

// Fields lists a struct's fields or an enum's variants. The caller must not change the list.
func Fields(t reflect.Type) []Field {
	if known, found := layouts.Load(t); found {
		return known.([]Field)
	}
	var fields []Field
	for i := range t.NumField() {
		declared := t.Field(i)
		if declared.Type == enumType {
			continue
		}
		tag := declared.Tag.Get("scale")
		f := Field{Name: declared.Name, Type: declared.Type, Tag: declared.Tag, Compact: tag == "compact", at: i}
		if name, _, _ := strings.Cut(declared.Tag.Get("json"), ","); name != "" {
			f.Name = name
		}
		if IsEnum(t) {
			index, err := strconv.ParseUint(tag, 10, 8)
			if err != nil {
				panic(fmt.Sprintf("variant %s of %s has no index", f.Name, t))
			}
			f.Index, f.Type = uint8(index), declared.Type.Elem()
		}
		fields = append(fields, f)
	}
	layouts.Store(t, fields)
	return fields
}

// chosen returns an enum's variant that is set, and the pointer that it holds.
func chosen(enum reflect.Value) (Field, reflect.Value) {
	for _, variant := range Fields(enum.Type()) {
		if held := enum.Field(variant.at); !held.IsNil() {
			return variant, held
		}
	}
	panic(fmt.Sprintf("no variant of a %s is set", enum.Type()))
}

// Leaf goes down through an enum and the enums that it holds. It returns the pointer at the bottom, and the variants on the way.
func Leaf[E any](enum E) (leaf any, path []Field) {
	for v := reflect.ValueOf(enum); ; {
		variant, held := chosen(v)
		path = append(path, variant)
		if !IsEnum(variant.Type) {
			return held.Interface(), path
		}
		v = held.Elem()
	}
}

// Wrap undoes Leaf. It panics if no variant has the leaf's type.
func Wrap[E, L any](leaf *L) E {
	var enum E
	if !place(reflect.ValueOf(&enum).Elem(), reflect.ValueOf(leaf)) {
		panic(fmt.Sprintf("a %T cannot hold a %T", enum, leaf))
	}
	return enum
}

func place(enum, leaf reflect.Value) bool {
	for _, variant := range Fields(enum.Type()) {
		field := enum.Field(variant.at)
		if field.Type() == leaf.Type() {
			field.Set(leaf)
			return true
		}
		if !IsEnum(variant.Type) {
			continue
		}
		inner := reflect.New(variant.Type)
		if place(inner.Elem(), leaf) {
			field.Set(inner)
			return true
		}
	}
	return false
}
