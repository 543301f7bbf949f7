package batch

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/format"

	"github.com/freehold-net/freehold/fault"
)

// Pages are decoded here and not by parquet-go's reader, which lets a page's own counts
// decide how much it allocates. A batch comes from a stranger.

// decoder keeps the buffers and decompressors that one core reuses.
type decoder struct {
	*reading
	expander
	values, dictionary values
	levels             []uint64
}

// pageCost is what a page takes from the budget. Even an empty one costs something, to bound their number.
func pageCost(stored, expanded int) int { return max(stored, expanded, 128) }

// readChunk fills one column of the rows from start to end.
func (d *decoder) readChunk(column int, meta *format.ColumnMetaData, start, end int) error {
	offset := meta.DataPageOffset
	if meta.DictionaryPageOffset > 0 {
		offset = min(offset, meta.DictionaryPageOffset)
	}
	d.dictionary.reset()
	for start < end {
		rows, size, err := d.readPage(column, meta.Codec, offset, start, end)
		if fault.As(err) != nil {
			return err
		} else if err != nil {
			return malformed("the page of %s at byte %d: %v", d.batch.columns[column].name, offset, err)
		}
		start, offset = start+rows, offset+int64(size)
	}
	return nil
}

// page is a page after decompression.
type page struct {
	count    int
	encoding format.Encoding
	// levels tell nulls from values, in a column that may have nulls.
	levels, data []byte
}

// readPage returns how many rows the page at offset held, and its size in the file.
func (d *decoder) readPage(column int, codec format.CompressionCodec, offset int64, start, end int) (rows, size int, err error) {
	if offset < int64(len(magic)) || offset >= int64(len(d.file)) {
		return 0, 0, errors.New("it is outside the file")
	}
	var header format.PageHeader
	headerSize, err := decodeThrift(d.file[offset:], &header)
	if err != nil {
		return 0, 0, err
	}
	body := d.file[int(offset)+headerSize:]
	if header.CompressedPageSize < 0 || header.UncompressedPageSize < 0 || int(header.CompressedPageSize) > len(body) {
		return 0, 0, errTruncated
	}
	body, size = body[:header.CompressedPageSize], headerSize+int(header.CompressedPageSize)
	if err := d.pages.spend(pageCost(size, int(header.UncompressedPageSize))); err != nil {
		return 0, 0, err
	}
	nullable := d.meta.Schema[1+column].RepetitionType.V == format.Optional
	p, err := d.openPage(&header, body, codec, nullable)
	if err != nil {
		return 0, 0, err
	}
	if header.Type == format.DictionaryPage {
		if p.count < 0 || p.count > MaxRows {
			return 0, 0, fmt.Errorf("its dictionary has %d entries", p.count)
		}
		d.dictionary.reset()
		return 0, size, d.dictionary.decodePlain(p.data, p.count, d.batch.columns[column].kind.width())
	}
	if p.count < 0 || p.count > end-start {
		return 0, 0, errors.New("it holds more rows than its row group")
	}
	return p.count, size, d.fill(column, p, nullable, start)
}

func (d *decoder) openPage(header *format.PageHeader, body []byte, codec format.CompressionCodec, nullable bool) (p page, err error) {
	size := int(header.UncompressedPageSize)
	switch {
	case header.Type == format.DictionaryPage && header.DictionaryPageHeader.Valid:
		p.count = int(header.DictionaryPageHeader.V.NumValues)
		p.data, err = d.expand(codec, body, size)
		return p, err

	case header.Type == format.DataPage && header.DataPageHeader.Valid:
		h := &header.DataPageHeader.V
		p.count, p.encoding = int(h.NumValues), h.Encoding
		if p.data, err = d.expand(codec, body, size); err != nil || !nullable {
			return p, err
		}
		if h.DefinitionLevelEncoding != format.RLE || len(p.data) < 4 || int64(binary.LittleEndian.Uint32(p.data)) > int64(len(p.data)-4) {
			return p, errors.New("its definition levels are cut short or not in RLE")
		}
		end := 4 + int(binary.LittleEndian.Uint32(p.data))
		p.levels, p.data = p.data[4:end], p.data[end:]
		return p, nil

	case header.Type == format.DataPageV2 && header.DataPageHeaderV2.Valid:
		h := &header.DataPageHeaderV2.V
		p.count, p.encoding = int(h.NumValues), h.Encoding
		from, length := int(h.RepetitionLevelsByteLength), int(h.DefinitionLevelsByteLength)
		if from < 0 || length < 0 || length > min(len(body), size)-from {
			return p, errTruncated
		}
		if h.IsCompressed.Valid && !h.IsCompressed.V {
			codec = format.Uncompressed
		}
		p.levels = body[from : from+length]
		p.data, err = d.expand(codec, body[from+length:], size-from-length)
		return p, err
	}
	return p, fmt.Errorf("it is of the type %s, or lacks that type's header", header.Type)
}

// fill stores a data page's values in the rows from start on.
func (d *decoder) fill(column int, p page, nullable bool, start int) (err error) {
	c, present := &d.batch.columns[column], p.count
	if nullable {
		if d.levels, err = decodeRuns(d.levels[:0], p.levels, 1, p.count); err != nil {
			return err
		}
		present = 0
		for _, level := range d.levels {
			present += int(level)
		}
	}
	if err := d.decodeValues(p, present, c.kind.width()); err != nil {
		return err
	}
	next := 0
	for i := range p.count {
		r, fits := &d.batch.Rows[start+i], true
		switch {
		case nullable && d.levels[i] == 0:
			fits = c.optional
		case c.text != nil:
			*c.text(r) = d.values.texts[next]
			next++
		default:
			fits = c.set(r, d.values.numbers[next])
			next++
		}
		if !fits {
			d.batch.unfit[start+i] = uint8(column + 1)
		}
	}
	return nil
}
