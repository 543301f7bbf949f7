package userdata

import (
	"encoding/binary"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
)

// profileResource is the one resource type that DSNP 1.3 defines.
const profileResource = 1

// reader reads Avro's binary encoding and keeps the first fault. These schemas need only longs,
// which are encoding/binary's varints, and byte strings. An Avro library would bring its own
// leniency, which may change, into a rule that all validators must apply alike.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.rest = nil
}

func (r *reader) cut() {
	r.fail(invalid("the data ends inside a record").Hint("start and end each chunk with a whole record"))
}

func (r *reader) long() int64 {
	value, n := binary.Varint(r.rest)
	if n <= 0 {
		r.cut()
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

func (r *reader) fixed(size int64) []byte {
	if size < 0 || size > int64(len(r.rest)) {
		r.cut()
		return nil
	}
	value := r.rest[:size:size]
	r.rest = r.rest[size:]
	return value
}

func (r *reader) bytes() []byte { return r.fixed(r.long()) }

// array calls item for each element of an Avro array, which comes in blocks.
func (r *reader) array(item func()) {
	for count := r.long(); count != 0; count = r.long() {
		if count < 0 {
			count = -count
			r.long() // the block's size in bytes
		}
		for i := uint64(0); i < uint64(count) && r.err == nil; i++ {
			item()
		}
	}
}

// end returns the first fault, and refuses bytes that were left unread.
func (r *reader) end() error {
	if len(r.rest) > 0 {
		r.fail(invalid("%d bytes follow the last record", len(r.rest)).Hint("check that the data is in the form that it claims"))
	}
	return r.err
}

// record reads one record of a type, and appends it.
func (r *reader) record(t Type, into *Records) {
	switch {
	case t.holdsEdges():
		into.Edges = append(into.Edges, Edge{dsnp.UserID(r.long()), r.long()})
	case t == PrivateConnectionPRIds:
		var id PRId
		copy(id[:], r.fixed(int64(len(id))))
		into.PRIds = append(into.PRIds, id)
	case t == ProfileResources:
		into.Profiles = append(into.Profiles, r.profile())
	default:
		into.Keys = append(into.Keys, r.key(t, r.bytes()))
	}
}

func (r *reader) profile() dsnp.ContentHash {
	kind, address := r.long(), r.bytes()
	if kind != profileResource {
		r.fail(invalid("profile resource type %d is reserved", kind).Hint("use type %d, an Activity Content Profile", profileResource))
	}
	hash, err := dsnp.ParseCID(string(address))
	r.check(err)
	return hash
}

func (r *reader) key(t Type, multicodec []byte) dsnp.PublicKey {
	key, err := dsnp.DecodePublicKey(multicodec)
	r.check(err)
	want := dsnp.Ed25519
	if t == KeyAgreementPublicKeys {
		want = dsnp.X25519
	}
	if key.Codec != want {
		r.fail(invalid("%s holds only %s keys, not %s", t, want, key.Codec))
	}
	return key
}

func (r *reader) check(err error) {
	if refusal := fault.As(err); refusal != nil {
		refusal.Code = fault.InvalidUserData
		r.fail(refusal)
	}
}

// readStream reads records that stand back to back.
func readStream(t Type, data []byte) (records Records, err error) {
	r := reader{rest: data}
	for len(r.rest) > 0 {
		r.record(t, &records)
	}
	return records, r.err
}

func appendBytes(to, value []byte) []byte {
	return append(binary.AppendVarint(to, int64(len(value))), value...)
}

// appendStream writes records back to back.
func appendStream(to []byte, records Records) []byte {
	for _, edge := range records.Edges {
		to = binary.AppendVarint(binary.AppendVarint(to, int64(edge.UserID)), edge.Since)
	}
	for _, id := range records.PRIds {
		to = append(to, id[:]...)
	}
	for _, key := range records.Keys {
		to = appendBytes(to, key.Multicodec())
	}
	for _, hash := range records.Profiles {
		to = appendBytes(binary.AppendVarint(to, profileResource), []byte(hash.CID()))
	}
	return to
}

// appendArray writes records as an Avro array of one block.
func appendArray(to []byte, records Records) []byte {
	if count := records.Len(); count > 0 {
		to = appendStream(binary.AppendVarint(to, int64(count)), records)
	}
	return append(to, 0)
}
