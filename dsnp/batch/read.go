package batch

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync/atomic"

	"github.com/parquet-go/parquet-go/format"

	"github.com/freehold-net/freehold/dsnp"
)

// Read decodes and validates a file that was published as a batch of type t.
//
// Wrong columns, a missing Bloom filter, too many rows or a row of another type void the
// file, and Read refuses it with [fault.InvalidBatchFile]. A bad field voids only its row.
//
// Filters must be present, but what they hold is not looked at, and neither is the page
// index: @dsnp/parquetjs gets both wrong, and a reader that trusts them loses rows.
func Read(t dsnp.AnnouncementType, file []byte) (*Batch, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	meta, err := readFooter(file)
	if err != nil {
		return nil, err
	}
	columns, err := matchSchema(t, meta.Schema)
	if err != nil {
		return nil, err
	}
	starts, err := checkGroups(meta, columns, len(file))
	if err != nil {
		return nil, err
	}
	b := &Batch{Rows: make([]row, meta.NumRows), columns: columns, unfit: make([]uint8, meta.NumRows)}
	r := reading{of: t, file: file, meta: meta, batch: b}
	invalid := make([][]int, len(starts))
	err = inParallel(len(starts), func(d *decoder, g int) (err error) {
		d.reading = &r
		invalid[g], err = d.readGroup(&meta.RowGroups[g], starts[g])
		return err
	})
	if err != nil {
		return nil, err
	}
	b.Invalid = slices.Concat(invalid...)
	return b, nil
}

func readFooter(file []byte) (*format.FileMetaData, error) {
	if len(file) > MaxFileSize {
		return nil, void(tooLarge, "the file is larger than %d bytes", MaxFileSize)
	}
	end := len(file) - len(magic) - 4
	if end < len(magic) || !bytes.HasPrefix(file, []byte(magic)) || !bytes.HasSuffix(file, []byte(magic)) {
		return nil, malformed("it does not start and end with %s", magic)
	}
	size := int64(binary.LittleEndian.Uint32(file[end:]))
	if size > int64(end-len(magic)) {
		return nil, malformed("its footer would be larger than the file")
	}
	meta := new(format.FileMetaData)
	if _, err := decodeThrift(file[end-int(size):end], meta); err != nil {
		return nil, malformed("footer: %v", err)
	}
	return meta, nil
}

// checkGroups returns the position of each row group's first row.
func checkGroups(meta *format.FileMetaData, columns []column, fileSize int) (starts []int, err error) {
	rows := 0
	for _, group := range meta.RowGroups {
		if group.NumRows > int64(MaxRows-rows) {
			return nil, void(tooManyRows, "the file has more than %d rows", MaxRows)
		}
		if group.NumRows < 0 || len(group.Columns) != len(columns) {
			return nil, malformed("a row group does not match the schema")
		}
		starts, rows = append(starts, rows), rows+int(group.NumRows)
		for i, c := range columns {
			m := &group.Columns[i].MetaData
			if m.Type != c.kind.physical || !slices.Equal(m.PathInSchema, []string{c.name}) || group.Columns[i].FilePath != "" {
				return nil, malformed("a chunk of the column %s does not match the schema", c.name)
			}
			filtered := m.BloomFilterOffset > 0 && m.BloomFilterOffset < int64(fileSize)
			if c.filter == filterRequired && !filtered && group.NumRows > 0 {
				return nil, void(missingFilter, "the column %s has no Bloom filter", c.name)
			}
		}
	}
	if int64(rows) != meta.NumRows {
		return nil, malformed("it declares %d rows, and its row groups hold %d", meta.NumRows, rows)
	}
	return starts, nil
}

// reading is what the cores that decode one file share.
type reading struct {
	of          dsnp.AnnouncementType
	file        []byte
	meta        *format.FileMetaData
	batch       *Batch
	pages, text budget
}

// budget counts bytes against maxExpandedSize.
type budget struct{ spent atomic.Int64 }

func (b *budget) spend(bytes int) error {
	if b.spent.Add(int64(bytes)) > maxExpandedSize {
		return void(tooLarge, "the file expands to more than %d bytes", maxExpandedSize)
	}
	return nil
}

func (d *decoder) readGroup(group *format.RowGroup, start int) (invalid []int, err error) {
	b, end := d.batch, start+int(group.NumRows)
	for i := start; i < end; i++ {
		b.Rows[i].Type = -1 // so that a null type is not taken for a Tombstone's 0
	}
	for i := range b.columns {
		if err := d.readChunk(i, &group.Columns[i].MetaData, start, end); err != nil {
			return nil, err
		}
	}
	for i := start; i < end; i++ {
		if b.Rows[i].Type != d.of {
			return nil, void(mixedTypes, "row %d has the announcement type %d in a batch of type %d", i, b.Rows[i].Type, d.of)
		}
		if b.Check(i) != nil {
			invalid = append(invalid, i)
		}
	}
	return invalid, nil
}
