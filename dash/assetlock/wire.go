// Package assetlock reads and writes what funds an identity: Dash Core's asset
// lock transactions, and the InstantSend locks and ChainLocks that make them final.
package assetlock

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math"
	"slices"

	"github.com/freehold-net/freehold/dash"
)

// Hash is a transaction, block or quorum hash in wire order. Its text form is
// in display order, which is the reverse, as Dash Core and explorers print it.
type Hash [32]byte

func (h Hash) reversed() Hash {
	slices.Reverse(h[:])
	return h
}

func (h Hash) String() string {
	display := h.reversed()
	return hex.EncodeToString(display[:])
}

// MarshalText writes hexadecimal in display order.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText reads hexadecimal in display order.
func (h *Hash) UnmarshalText(text []byte) error {
	display, err := hex.DecodeString(string(text))
	if err != nil || len(display) != len(h) {
		return errors.New("a hash is 64 hexadecimal digits")
	}
	*h = Hash(display).reversed()
	return nil
}

// OutPoint names one output of a transaction.
type OutPoint struct {
	TxID  Hash
	Index uint32
}

// IdentityID is the id of the identity that a CBOR transition creates from this output.
func (o OutPoint) IdentityID() dash.Identifier { return dash.DoubleHash(o.displayBytes()) }

// WireIdentityID is the id when the transition is in bincode, which hashes the txid in wire order.
func (o OutPoint) WireIdentityID() dash.Identifier { return dash.DoubleHash(o.append(nil)) }

func (o OutPoint) append(out []byte) []byte {
	return binary.LittleEndian.AppendUint32(append(out, o.TxID[:]...), o.Index)
}

func (o OutPoint) displayBytes() []byte { return OutPoint{o.TxID.reversed(), o.Index}.append(nil) }

// reader reads Core's serialisation. After the data runs out it returns zeros and is not done.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) done() bool { return !r.failed && len(r.rest) == 0 }

func (r *reader) take(n int) []byte {
	if n > len(r.rest) {
		r.rest, r.failed = nil, true
		return make([]byte, n)
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *reader) uint16() uint16     { return binary.LittleEndian.Uint16(r.take(2)) }
func (r *reader) uint32() uint32     { return binary.LittleEndian.Uint32(r.take(4)) }
func (r *reader) uint64() uint64     { return binary.LittleEndian.Uint64(r.take(8)) }
func (r *reader) hash() Hash         { return Hash(r.take(32)) }
func (r *reader) outPoint() OutPoint { return OutPoint{r.hash(), r.uint32()} }
func (r *reader) bytes() []byte      { return r.take(r.count()) }

// count reads a CompactSize, which can be no larger than the data that is left.
func (r *reader) count() int {
	n, least := uint64(r.take(1)[0]), uint64(0)
	switch n {
	case 0xfd:
		n, least = uint64(r.uint16()), 0xfd
	case 0xfe:
		n, least = uint64(r.uint32()), 1<<16
	case 0xff:
		n, least = r.uint64(), 1<<32
	}
	if n < least || n > uint64(len(r.rest)) {
		r.rest, r.failed = nil, true
		return 0
	}
	return int(n)
}

func appendCount(out []byte, n int) []byte {
	switch {
	case n < 0xfd:
		return append(out, byte(n))
	case n <= math.MaxUint16:
		return binary.LittleEndian.AppendUint16(append(out, 0xfd), uint16(n))
	}
	return binary.LittleEndian.AppendUint32(append(out, 0xfe), uint32(n))
}

func appendBytes(out, data []byte) []byte { return append(appendCount(out, len(data)), data...) }
