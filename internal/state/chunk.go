package state

import (
	"bytes"
	"encoding/binary"
	"errors"
)

// chunkSize is where a chunk ends: with the first entry that takes it past this many bytes.
const chunkSize = 2 << 20

// ReadChunk encodes the entries from a key on, as lengths and bytes. It returns the key that the next chunk starts at, or nil.
func ReadChunk(r Reader, from []byte) (chunk, next []byte, err error) {
	for e, err := range r.Scan(Range{From: from}) {
		if err != nil || len(chunk) >= chunkSize {
			return chunk, e.Key, err
		}
		for _, part := range [][]byte{e.Key, e.Value} {
			chunk = append(binary.AppendUvarint(chunk, uint64(len(part))), part...)
		}
	}
	return chunk, nil, nil
}

// ParseChunk reads what ReadChunk wrote.
func ParseChunk(chunk []byte) ([]Entry, error) {
	var entries []Entry
	for len(chunk) > 0 {
		var parts [2][]byte
		for i := range parts {
			size, width := binary.Uvarint(chunk)
			if width <= 0 || size > uint64(len(chunk)-width) {
				return nil, errors.New("a chunk ends in the middle of an entry")
			}
			parts[i], chunk = chunk[width:width+int(size)], chunk[width+int(size):]
		}
		if len(parts[0]) == 0 || len(parts[0]) > maxKey {
			return nil, errors.New("a chunk holds a key that no domain makes")
		}
		if len(entries) > 0 && bytes.Compare(entries[len(entries)-1].Key, parts[0]) >= 0 {
			return nil, errDisorder
		}
		entries = append(entries, Entry{parts[0], parts[1]})
	}
	return entries, nil
}

// maxKey is above the longest key of any domain, which is an index of ten byte arrays.
const maxKey = 8 << 10
