package batch

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/format"
)

var errTruncated = errors.New("it is cut short")

// values holds a page's numbers or its texts.
type values struct {
	numbers []uint64
	texts   []string
}

func (v *values) reset() { v.numbers, v.texts = v.numbers[:0], v.texts[:0] }

// decodeValues puts exactly count values in d.values. A width of 0 means text.
func (d *decoder) decodeValues(p page, count, width int) (err error) {
	v := &d.values
	v.reset()
	switch e := p.encoding; {
	case count == 0:
	case e == format.Plain:
		err = v.decodePlain(p.data, count, width)
	case e == format.PlainDictionary || e == format.RLEDictionary: //nolint:staticcheck // older writers still use the first
		err = v.decodeIndexed(p.data, count, &d.dictionary)
	case e == format.DeltaBinaryPacked && width > 0:
		v.numbers, _, err = decodeDeltas(v.numbers, p.data, count)
	case e == format.ByteStreamSplit && width > 0:
		err = v.decodeStreams(p.data, count, width)
	case e == format.DeltaLengthByteArray && width == 0:
		err = v.decodeLengths(p.data, count)
	case e == format.DeltaByteArray && width == 0:
		return v.decodePrefixed(p.data, count, &d.text)
	default:
		err = fmt.Errorf("its encoding %s is not supported", e)
	}
	if err != nil {
		return err
	}
	size := 0
	for _, text := range v.texts {
		size += len(text)
	}
	return d.text.spend(size)
}

func (v *values) decodePlain(data []byte, count, width int) error {
	if len(data) < count*max(width, 4) {
		return errTruncated
	}
	switch width {
	case 4:
		for i := range count {
			v.numbers = append(v.numbers, uint64(binary.LittleEndian.Uint32(data[4*i:])))
		}
	case 8:
		for i := range count {
			v.numbers = append(v.numbers, binary.LittleEndian.Uint64(data[8*i:]))
		}
	default:
		all, at := string(data), 0 // one allocation for the whole page
		for range count {
			if len(data)-at < 4 || int64(binary.LittleEndian.Uint32(data[at:])) > int64(len(data)-at-4) {
				return errTruncated
			}
			end := at + 4 + int(binary.LittleEndian.Uint32(data[at:]))
			v.texts, at = append(v.texts, all[at+4:end]), end
		}
	}
	return nil
}

func (v *values) decodeIndexed(data []byte, count int, dictionary *values) (err error) {
	if len(data) == 0 || data[0] > 32 {
		return errors.New("its dictionary indices have no valid width")
	}
	if v.numbers, err = decodeRuns(v.numbers, data[1:], int(data[0]), count); err != nil {
		return err
	}
	for i, index := range v.numbers {
		switch {
		case index < uint64(len(dictionary.texts)):
			v.texts = append(v.texts, dictionary.texts[index])
		case index < uint64(len(dictionary.numbers)):
			v.numbers[i] = dictionary.numbers[index]
		default:
			return errors.New("it refers past the end of its dictionary")
		}
	}
	return nil
}

func (v *values) decodeStreams(data []byte, count, width int) error {
	if len(data) != count*width {
		return errTruncated
	}
	for i := range count {
		var number uint64
		for b := range width {
			number |= uint64(data[b*count+i]) << (8 * b)
		}
		v.numbers = append(v.numbers, number)
	}
	return nil
}

func (v *values) decodeLengths(data []byte, count int) (err error) {
	if v.numbers, data, err = decodeDeltas(v.numbers[:0], data, count); err != nil {
		return err
	}
	rest := string(data)
	for _, number := range v.numbers {
		length := uint32(number)
		if int64(length) > int64(len(rest)) {
			return errTruncated
		}
		v.texts, rest = append(v.texts, rest[:length]), rest[length:]
	}
	return nil
}

// decodePrefixed reads texts that each start with part of the one before. That can grow
// with the square of the page's size, so each is paid for before it is made.
func (v *values) decodePrefixed(data []byte, count int, size *budget) error {
	shared, data, err := decodeDeltas(nil, data, count)
	if err != nil {
		return err
	}
	if err := v.decodeLengths(data, count); err != nil {
		return err
	}
	previous := ""
	for i, suffix := range v.texts {
		length := uint32(shared[i])
		if int64(length) > int64(len(previous)) {
			return errors.New("a value shares more than the one before it holds")
		}
		if err := size.spend(int(length) + len(suffix)); err != nil {
			return err
		}
		previous = previous[:length] + suffix
		v.texts[i] = previous
	}
	return nil
}

// decodeRuns reads count numbers from Parquet's mix of repeated and bit-packed runs.
func decodeRuns(into []uint64, data []byte, width, count int) ([]uint64, error) {
	for len(into) < count {
		header, n := binary.Uvarint(data)
		if n <= 0 {
			return nil, errTruncated
		}
		data = data[n:]
		run, left := int(min(header>>1, MaxRows)), count-len(into)
		if header&1 == 1 {
			take := min(8*run, left)
			if take*width > 8*len(data) {
				return nil, errTruncated
			}
			into, data = unpack(into, data, width, take), data[min(run*width, len(data)):]
			continue
		}
		size := (width + 7) / 8
		if len(data) < size {
			return nil, errTruncated
		}
		value := bitsAt(data, 0, width)
		for range min(run, left) {
			into = append(into, value)
		}
		data = data[size:]
	}
	return into, nil
}

// decodeDeltas reads count numbers in DELTA_BINARY_PACKED, and returns the bytes that follow.
// Sums wrap, so the low half of each is right for a 32-bit column too.
func decodeDeltas(into []uint64, data []byte, count int) (numbers []uint64, rest []byte, err error) {
	var header [3]uint64
	for i := range header {
		value, n := binary.Uvarint(data)
		if n <= 0 {
			return nil, nil, errTruncated
		}
		header[i], data = value, data[n:]
	}
	blockSize, parts := header[0], header[1]
	first, n := binary.Varint(data)
	if n <= 0 || header[2] != uint64(count) || blockSize > MaxRows || parts == 0 || parts > blockSize || blockSize%(8*parts) != 0 {
		return nil, nil, errors.New("its delta header is wrong")
	}
	into, data = append(into, uint64(first)), data[n:]
	partSize := int(blockSize / parts)
	for len(into) < count {
		least, n := binary.Varint(data)
		if n <= 0 || len(data)-n < int(parts) {
			return nil, nil, errTruncated
		}
		widths := data[n : n+int(parts)]
		data = data[n+int(parts):]
		for i := 0; i < len(widths) && len(into) < count; i++ {
			width, from := int(widths[i]), len(into)
			take := min(partSize, count-from)
			if width > 64 || take*width > 8*len(data) {
				return nil, nil, errTruncated
			}
			into, data = unpack(into, data, width, take), data[min(partSize*width/8, len(data)):]
			for j := from; j < len(into); j++ {
				into[j] += into[j-1] + uint64(least)
			}
		}
	}
	return into, data, nil
}

func unpack(into []uint64, data []byte, width, count int) []uint64 {
	for i := range count {
		into = append(into, bitsAt(data, i*width, width))
	}
	return into
}

// bitsAt reads width bits from a bit position, least significant first.
func bitsAt(data []byte, position, width int) (value uint64) {
	for got := 0; got < width; {
		at := position + got
		value |= uint64(data[at/8]>>(at%8)) << got
		got += 8 - at%8
	}
	return value & (1<<width - 1)
}
