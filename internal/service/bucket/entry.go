package bucket

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/freehold-net/freehold/internal/base/s3"
)

const journalPrefix = "journal/"

func entryName(number uint64) string { return fmt.Sprintf("%s%016x", journalPrefix, number) }

// Stream names the store that a record belongs to.
type Stream byte

// The streams.
const (
	Vaults   Stream = 'v'
	Content  Stream = 'c'
	Blocks   Stream = 'b'
	Sites    Stream = 's'
	Mirrored Stream = 'm'
	Queues   Stream = 'q'
)

// recordLead is the size of a record's stream and length.
const recordLead = 1 + 4

type record struct {
	stream Stream
	data   []byte
}

type header struct {
	Version        uint16
	Epoch, Session uint64
	// Base is the last entry that counts. Those between it and this one failed, as far as their writer could tell.
	Base uint64
}

// entry is one object of the journal: a header, and then each record's stream, length and bytes.
type entry struct {
	header
	records []record
}

func randomSession() uint64 {
	var session [8]byte
	rand.Read(session[:])
	return binary.BigEndian.Uint64(session[:])
}

func (e entry) bytes() []byte {
	out, _ := binary.Append(nil, binary.BigEndian, e.header) // Only a type of no fixed size is an error.
	for _, r := range e.records {
		out = append(out, byte(r.stream))
		out = binary.BigEndian.AppendUint32(out, uint32(len(r.data)))
		out = append(out, r.data...)
	}
	return out
}

func parseEntry(name string, plain []byte) (e entry, err error) {
	size, err := binary.Decode(plain, binary.BigEndian, &e.header)
	if err != nil {
		return e, damaged(name, "it is too short")
	}
	if e.Version > formatVersion {
		return e, newerFormat(name+" in the bucket", int(e.Version))
	}
	for rest := plain[size:]; len(rest) > 0; {
		if len(rest) < recordLead || uint64(binary.BigEndian.Uint32(rest[1:])) > uint64(len(rest)-recordLead) {
			return e, damaged(name, "a record is cut short")
		}
		end := recordLead + int(binary.BigEndian.Uint32(rest[1:]))
		e.records = append(e.records, record{Stream(rest[0]), rest[recordLead:end:end]})
		rest = rest[end:]
	}
	return e, nil
}

func (b *Bucket) openEntry(name string, sealed []byte) (entry, error) {
	plain, err := b.sealer.open(name, sealed)
	if err != nil {
		return entry{}, err
	}
	return parseEntry(name, plain)
}

// read returns the plain bytes of an object that must exist.
func (b *Bucket) read(ctx context.Context, name string) ([]byte, error) {
	sealed, err := b.objects.Get(ctx, name)
	if errors.Is(err, s3.ErrMissing) {
		return nil, damaged(name, "it is missing")
	}
	if err != nil {
		return nil, err
	}
	return b.sealer.open(name, sealed)
}
