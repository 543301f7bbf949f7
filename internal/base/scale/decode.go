package scale

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"reflect"
)

// maxDepth bounds how far values nest, since a type may hold itself.
const maxDepth = 48

var (
	errShort    = errors.New("the bytes end too soon")
	errTooLarge = errors.New("a number is too large")
)

// Decode reads a value that fills data. It shares no memory with data, and allocates only in proportion to it.
func Decode[T any](data []byte) (T, error) {
	v, rest, err := Cut[T](data)
	if err == nil && len(rest) > 0 {
		err = fmt.Errorf("%d bytes follow the end", len(rest))
	}
	return v, err
}

// Cut reads a value from the start of data, and returns what follows it.
func Cut[T any](data []byte) (v T, rest []byte, err error) {
	d := decoder{rest: data}
	err = d.value(reflect.ValueOf(&v).Elem())
	return v, d.rest, err
}

// CutCompact is Cut for a compact number.
func CutCompact(data []byte) (n uint64, rest []byte, err error) {
	d := decoder{rest: data}
	n, err = d.compact()
	return n, d.rest, err
}

type decoder struct {
	rest  []byte
	depth int
}

func (d *decoder) take(size uint64) ([]byte, error) {
	if size > uint64(len(d.rest)) {
		return nil, errShort
	}
	taken := d.rest[:size]
	d.rest = d.rest[size:]
	return taken, nil
}

// fixed reads a number of up to eight bytes.
func (d *decoder) fixed(size int) (uint64, error) {
	n, err := d.wideFixed(size)
	return n.Low, err
}

func (d *decoder) wideFixed(size int) (U128, error) {
	var padded [16]byte
	if size > len(padded) {
		return U128{}, errTooLarge
	}
	raw, err := d.take(uint64(size))
	copy(padded[:], raw)
	return U128{binary.LittleEndian.Uint64(padded[:8]), binary.LittleEndian.Uint64(padded[8:])}, err
}

func (d *decoder) compact() (uint64, error) {
	n, err := d.wideCompact()
	if n.High != 0 {
		return 0, errTooLarge
	}
	return n.Low, err
}

func (d *decoder) wideCompact() (n U128, err error) {
	if len(d.rest) == 0 {
		return U128{}, errShort
	}
	before := d.rest
	if mode := before[0] & 3; mode < 3 {
		n, err = d.wideFixed(1 << mode)
		n.Low >>= 2
	} else {
		d.rest = before[1:]
		n, err = d.wideFixed(int(before[0]>>2) + 4)
	}
	if err != nil {
		return U128{}, err
	}
	if len(n.appendCompact(nil)) != len(before)-len(d.rest) {
		return U128{}, errors.New("a compact number is longer than it need be")
	}
	return n, nil
}

func (d *decoder) flag() (bool, error) {
	n, err := d.fixed(1)
	if n > 1 {
		return false, fmt.Errorf("%d is neither 0 nor 1", n)
	}
	return n == 1, err
}

func (d *decoder) value(v reflect.Value) error {
	if d.depth == maxDepth {
		return errors.New("values nest too deeply")
	}
	d.depth++
	defer func() { d.depth-- }()
	switch v.Kind() {
	case reflect.Bool:
		set, err := d.flag()
		v.SetBool(set)
		return err
	case reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		n, err := d.fixed(int(v.Type().Size()))
		v.SetUint(n)
		return err
	case reflect.String, reflect.Slice:
		return d.sequence(v)
	case reflect.Array:
		for i := range v.Len() {
			if err := d.value(v.Index(i)); err != nil {
				return err
			}
		}
		return nil
	case reflect.Pointer:
		present, err := d.flag()
		if !present {
			return err
		}
		return d.pointee(v)
	case reflect.Struct:
		if IsEnum(v.Type()) {
			return d.enum(v)
		}
		return d.fields(v)
	}
	panic(fmt.Sprintf("SCALE has no layout for %s", v.Type()))
}

func (d *decoder) pointee(v reflect.Value) error {
	v.Set(reflect.New(v.Type().Elem()))
	return d.value(v.Elem())
}

func (d *decoder) sequence(v reflect.Value) error {
	count, err := d.compact()
	if err != nil {
		return err
	}
	if count > uint64(len(d.rest)) {
		return errShort
	}
	switch {
	case v.Kind() == reflect.String:
		raw, err := d.take(count)
		v.SetString(string(raw))
		return err
	case v.Type().Elem().Kind() == reflect.Uint8:
		raw, err := d.take(count)
		v.SetBytes(bytes.Clone(raw))
		return err
	}
	// The slice grows as items are read, so that a false count reserves nothing.
	for i := range int(count) {
		v.Grow(1)
		v.SetLen(i + 1)
		if err := d.value(v.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) enum(v reflect.Value) error {
	index, err := d.fixed(1)
	if err != nil {
		return err
	}
	for _, variant := range Fields(v.Type()) {
		if uint64(variant.Index) == index {
			return within(variant, d.pointee(v.Field(variant.at)))
		}
	}
	return fmt.Errorf("%s has no variant %d", v.Type().Name(), index)
}

func (d *decoder) fields(v reflect.Value) error {
	for _, f := range Fields(v.Type()) {
		read := d.value
		if f.Compact {
			read = d.compactValue
		}
		if err := read(v.Field(f.at)); err != nil {
			return within(f, err)
		}
	}
	return nil
}

func (d *decoder) compactValue(v reflect.Value) error {
	if v.Type() == u128Type {
		n, err := d.wideCompact()
		v.Set(reflect.ValueOf(n))
		return err
	}
	n, err := d.compact()
	if v.OverflowUint(n) {
		return errTooLarge
	}
	v.SetUint(n)
	return err
}

func within(f Field, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", f.Name, err)
}
