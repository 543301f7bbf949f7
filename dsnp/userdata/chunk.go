package userdata

import (
	"sort"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/fault"
)

// Decode checks a chunk and returns what anyone can read in it. Of a private chunk that is
// nothing, or the PRIds in a Frequency page; [Form.Open] reads the rest.
func (f Form) Decode(t Type, c Chunk) (Records, error) { return f.decode(t, c, nil) }

// Open returns all that is in a chunk. A private one needs the secret key at its KeyID.
func (f Form) Open(t Type, c Chunk, secret SecretKey) (Records, error) {
	return f.decode(t, c, &secret)
}

func (f Form) decode(t Type, c Chunk, secret *SecretKey) (records Records, err error) {
	_, size, err := f.Limits(t)
	switch {
	case err != nil:
		return Records{}, err
	case len(c.Data) > size:
		return Records{}, invalid("the chunk has %d bytes, and the limit is %d", len(c.Data), size).Hint("spread the records over more chunks")
	case t.holdsEdges():
		records, err = f.decodeGraph(t, c, secret)
	case f == Frequency:
		records, err = readItems(t, c.Data)
	default:
		records, err = readStream(t, c.Data)
	}
	if err != nil {
		return Records{}, err
	}
	if records.Len() > maxChunkRecords {
		return Records{}, invalid("the chunk has %d records, and the limit is %d", records.Len(), maxChunkRecords).Hint("spread the records over more chunks")
	}
	return records, nil
}

func (f Form) decodeGraph(t Type, c Chunk, secret *SecretKey) (records Records, err error) {
	body := c.Data
	if f == Frequency {
		if body, records.PRIds, err = readGraphPage(t, c); err != nil {
			return records, err
		}
	}
	if t.Private() {
		if len(body) <= sealOverhead {
			return records, invalid("%d bytes are too few for a sealed box", len(body)).Hint("seal the compressed records with crypto_box_seal")
		}
		if secret == nil {
			return records, nil
		}
		if body, err = secret.Open(body); err != nil {
			return records, err
		}
	}
	if body, err = inflate(body); err != nil {
		return records, err
	}
	if f == Spec {
		return readStream(t, body)
	}
	if records.Edges, err = readEdgeArray(body); err != nil {
		return records, err
	}
	return records, f.checkFields(t, records)
}

// Recipient is the owner's active key agreement key, and its index among those keys.
type Recipient struct {
	KeyID uint32
	Key   dsnp.PublicKey
}

// Encode packs records into as few chunks as it can, in order. Private types are sealed to the
// recipient; the others ignore it. No records make no chunks.
func (f Form) Encode(t Type, records Records, to Recipient) ([]Chunk, error) {
	_, size, err := f.Limits(t)
	if err != nil {
		return nil, err
	}
	if err := f.checkFields(t, records); err != nil {
		return nil, err
	}
	// A sealed box always adds the same number of bytes, so sizes can be tried without sealing.
	padded := func(body []byte) ([]byte, error) { return append(body, make([]byte, sealOverhead)...), nil }
	sealed := func(body []byte) ([]byte, error) { return Seal(to.Key, body) }
	var chunks []Chunk
	for records.Len() > 0 {
		tooLong := func(count int) bool {
			data, _ := f.pack(t, records.slice(0, count), to.KeyID, padded)
			return len(data) > size
		}
		count := min(records.Len(), maxChunkRecords)
		if tooLong(count) {
			count = max(1, sort.Search(count, tooLong)-1)
		}
		var chunk Chunk
		if chunk.Data, err = f.pack(t, records.slice(0, count), to.KeyID, sealed); err != nil {
			return nil, err
		}
		if t.Private() {
			chunk.KeyID = new(to.KeyID)
		}
		if _, err := f.Decode(t, chunk); err != nil {
			return nil, err
		}
		chunks = append(chunks, chunk)
		records = records.slice(count, records.Len())
	}
	return chunks, nil
}

func (f Form) pack(t Type, records Records, keyID uint32, seal func([]byte) ([]byte, error)) (body []byte, err error) {
	switch {
	case f == Spec:
		body = appendStream(nil, records)
	case t.itemized():
		return writeItems(t, records), nil
	default:
		body = writeEdgeArray(records.Edges)
	}
	if t.holdsEdges() {
		body = deflate(body)
	}
	if t.Private() {
		if body, err = seal(body); err != nil {
			return nil, err
		}
	}
	if f == Frequency {
		body = writeGraphPage(t, keyID, records.PRIds, body)
	}
	return body, nil
}

// checkFields refuses records that a chunk of this type could not hold.
func (f Form) checkFields(t Type, r Records) error {
	own, others := len(r.Keys), len(r.Edges)+len(r.PRIds)+len(r.Keys)+len(r.Profiles)
	switch {
	case t == PrivateConnections && f == Frequency:
		if len(r.PRIds) != len(r.Edges) {
			return invalid("a page of connections needs one PRId for each of its %d edges, and has %d", len(r.Edges), len(r.PRIds))
		}
		own = 2 * len(r.Edges)
	case t.holdsEdges():
		own = len(r.Edges)
	case t == PrivateConnectionPRIds:
		own = len(r.PRIds)
	case t == ProfileResources:
		own = len(r.Profiles)
	}
	if own != others {
		return fault.New(fault.InvalidUserData, "%d of the records are of a kind that %s does not hold", others-own, t)
	}
	return nil
}
