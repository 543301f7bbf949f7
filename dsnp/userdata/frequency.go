package userdata

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/freehold-net/freehold/dsnp"
)

const (
	// sinceUnit is the seconds in one unit of an edge's time, as Frequency's graph SDK writes it.
	sinceUnit   = 1000
	maxItemSize = 1024
)

// PageHash is Frequency's content_hash of a page that has been written nonce times.
func PageHash(nonce uint16, page []byte) uint32 {
	if len(page) == 0 {
		return 0
	}
	return uint32(xxhash.Sum64(append(binary.LittleEndian.AppendUint16(nil, nonce), page...)) >> 32)
}

// Pages gives a set as Frequency's pages, with their entity tags. A set in the specification's form
// is translated into pages from 0 on, whose Nonce is 0. A private one cannot be, and is refused.
func (s Set) Pages(t Type) ([]Chunk, error) {
	if _, _, err := Frequency.Limits(t); err != nil {
		return nil, err
	}
	if s.Form == Frequency || len(s.Chunks) == 0 {
		return slices.Clone(s.Chunks), nil
	}
	if t.Private() {
		return nil, invalid("these %s are sealed in the form %s, which only their owner could turn into pages", t, s.Form).
			Hint("the owner can empty the list, and fill it again with --form %s", Frequency)
	}
	records, err := s.Decode(t)
	if err != nil {
		return nil, err
	}
	pages, err := translate(t, records)
	for i := range pages {
		pages[i].Page, pages[i].ETag = uint8(i), Frequency.ETag(pages[i])
	}
	if len(pages) > math.MaxUint8+1 {
		return nil, invalid("these %s would take %d pages, and there are %d page ids", t, len(pages), math.MaxUint8+1).Hint("read them in the form %s", s.Form)
	}
	return pages, err
}

func translate(t Type, records Records) ([]Chunk, error) {
	if t.itemized() {
		return []Chunk{{Data: writeItems(t, records)}}, nil
	}
	// Frequency's graph SDK refuses a graph that names a user twice.
	seen := make(map[dsnp.UserID]bool, len(records.Edges))
	records.Edges = slices.DeleteFunc(records.Edges, func(edge Edge) (repeated bool) {
		repeated, seen[edge.UserID] = seen[edge.UserID], true
		return repeated
	})
	return Frequency.Encode(t, records, Recipient{})
}

// Items splits the one chunk that keys or profile resources have in Frequency's form. Each item
// follows its length in two bytes, little-endian.
func Items(page []byte) ([][]byte, error) {
	var items [][]byte
	for r := (reader{rest: page}); len(r.rest) > 0; {
		var header [2]byte
		copy(header[:], r.fixed(2))
		item := r.fixed(int64(binary.LittleEndian.Uint16(header[:])))
		if r.err != nil {
			return nil, r.err
		}
		if len(item) > maxItemSize {
			return nil, invalid("item %d has %d bytes, and the limit is %d", len(items), len(item), maxItemSize)
		}
		items = append(items, item)
	}
	return items, nil
}

func readItems(t Type, page []byte) (records Records, err error) {
	items, err := Items(page)
	for i := 0; err == nil && i < len(items); i++ {
		r := reader{rest: items[i]}
		if t == KeyAgreementPublicKeys {
			// These items are older than the multicodec prefix.
			records.Keys = append(records.Keys, r.key(t, dsnp.PublicKey{Codec: dsnp.X25519, Data: r.bytes()}.Multicodec()))
		} else {
			r.record(t, &records)
		}
		err = r.end()
	}
	return records, err
}

func writeItems(t Type, records Records) (page []byte) {
	for i := range records.Len() {
		item := appendStream(nil, records.slice(i, i+1))
		if t == KeyAgreementPublicKeys && records.Keys[i].Codec == dsnp.X25519 {
			item = appendBytes(nil, records.Keys[i].Data)
		}
		page = append(binary.LittleEndian.AppendUint16(page, uint16(len(item))), item...)
	}
	return page
}

// readGraphPage unwraps a page: its body is the compressed edges, sealed if the type is private.
func readGraphPage(t Type, c Chunk) (body []byte, prids []PRId, err error) {
	r := reader{rest: c.Data}
	var listed Records
	if t.Private() {
		if keyID := r.long(); c.KeyID != nil && keyID != int64(*c.KeyID) {
			r.fail(invalid("the page names key %d, but was stored under key %d", keyID, *c.KeyID))
		}
		r.array(func() { r.record(PrivateConnectionPRIds, &listed) })
	}
	if t == PrivateFollows && len(listed.PRIds) > 0 {
		r.fail(invalid("a page of %s holds no PRIds", t))
	}
	body = r.bytes()
	return body, listed.PRIds, r.end()
}

func writeGraphPage(t Type, keyID uint32, prids []PRId, body []byte) (page []byte) {
	if t.Private() {
		page = appendArray(binary.AppendVarint(nil, int64(keyID)), Records{PRIds: prids})
	}
	return appendBytes(page, body)
}

func readEdgeArray(data []byte) ([]Edge, error) {
	r := reader{rest: data}
	var records Records
	r.array(func() { r.record(PublicFollows, &records) })
	for i, edge := range records.Edges {
		if edge.Since > math.MaxInt64/sinceUnit || edge.Since < math.MinInt64/sinceUnit {
			r.fail(invalid("the time of edge %d is out of range", i).Hint("give Unix seconds divided by %d", sinceUnit))
		}
		records.Edges[i].Since *= sinceUnit
	}
	return records.Edges, r.end()
}

func writeEdgeArray(edges []Edge) []byte {
	coarse := make([]Edge, len(edges))
	for i, edge := range edges {
		coarse[i] = Edge{edge.UserID, edge.Since / sinceUnit}
	}
	return appendArray(nil, Records{Edges: coarse})
}
