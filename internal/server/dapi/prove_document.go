package dapi

import (
	"cmp"
	"errors"
	"math"

	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
	"github.com/freehold-net/freehold/internal/ledger/bincode"
	"github.com/freehold-net/freehold/internal/ledger/contracts"
	"github.com/freehold-net/freehold/internal/ledger/document"
	"github.com/freehold-net/freehold/internal/server/dapi/grove"
	"github.com/freehold-net/freehold/internal/server/dapi/pb"
	"github.com/freehold-net/freehold/internal/state"
)

var (
	// A contract's tree holds the contract and its types. A type's holds its documents, beside a tree for each index.
	contractKey  = []byte{0}
	typesKey     = []byte{1}
	documentsKey = []byte{0}
	// latestKey holds the current version in a tree of versions, whose other keys are times.
	latestKey = []byte{0}
)

func layContract(r state.Reader, id dash.Identifier, root *grove.Tree) error {
	found, err := contracts.Get(r, id, 0)
	if err != nil {
		return absentIf(err, root.At(contractsTree), id[:])
	}
	putContract(root, bincode.ContractOf(found))
	return nil
}

func putContract(root *grove.Tree, c *bincode.Contract) {
	if c.Config.KeepsHistory {
		root.At(contractsTree, c.ID[:], contractKey).Item(latestKey, c.Encode())
	} else {
		root.At(contractsTree, c.ID[:]).Item(contractKey, c.Encode())
	}
}

// layContractHistory gives the newest versions. Of several in one block, Dash keeps the last.
func layContractHistory(r state.Reader, in *pb.HistoryQuery, root *grove.Tree) error {
	id, idErr := identifier(in.Contract)
	limit, limitErr := historySize(in.Limit)
	if err := cmp.Or(idErr, limitErr, noOffset(in.Offset.GetValue())); err != nil {
		return err
	}
	if _, err := contracts.Load(r, id); err != nil {
		return absentIf(err, root.At(contractsTree), id[:])
	}
	span := grove.All().From(timeKey(in.AfterMs), false)
	tree := root.At(contractsTree, id[:], contractKey).Ask(grove.Query{Spans: []grove.Span{span}, Descending: true})
	err := newestVersions(r, id, 0, func(found contracts.Published) bool {
		key := timeKey(found.UpdatedAt)
		if span.Has(key) && !tree.Has(key) {
			tree.Item(key, bincode.ContractOf(found).Encode())
		}
		return span.Has(key) && tree.Len() < limit
	})
	tree.Limit(limit)
	return err
}

func layDocumentHistory(r state.Reader, in *pb.RevisionsQuery, root *grove.Tree) error {
	found, historyErr := documentHistory(r, in)
	if errors.Is(historyErr, fault.DocumentNotFound) {
		root.At(contractsTree, in.Contract, typesKey, []byte(in.DocumentType), documentsKey).Absent(in.Document)
		return noOffset(in.Offset.GetValue())
	}
	limit, limitErr := historySize(in.Limit)
	if err := cmp.Or(historyErr, limitErr, noOffset(in.Offset.GetValue())); err != nil {
		return err
	}
	// The key of a later time sorts before those of all real ones, which would be signed as absent.
	if in.AfterMs > math.MaxInt64 {
		return fault.New(fault.InvalidQuery, "Dash's histories have no room for the time %d", in.AfterMs).Hint("give milliseconds since 1970")
	}
	tree := root.At(contractsTree, in.Contract, typesKey, []byte(in.DocumentType), documentsKey, in.Document)
	tree.Ask(grove.Everything(false).StartingAt(timeKey(in.AfterMs), false))
	for _, entry := range found.Entries {
		tree.Item(timeKey(entry.TimeMs), entry.Value)
	}
	tree.Limit(limit)
	return nil
}

func typeTree(root *grove.Tree, k *document.Collection) *grove.Tree {
	return root.At(contractsTree, k.Contract.ID[:], typesKey, []byte(k.Type.Name))
}

// putDocument puts a document under its id.
func putDocument(root *grove.Tree, k *document.Collection, d *document.Document) error {
	encoded, err := bincode.EncodeDocument(k.Contract, k.Type, d)
	if tree := typeTree(root, k).At(documentsKey); k.Type.KeepsHistory {
		tree.At(d.ID[:]).Item(latestKey, encoded)
	} else {
		tree.Item(d.ID[:], encoded)
	}
	return err
}

// treeKey is the key of a field's value in an index. Null has the empty key.
func treeKey(k *document.Collection, name string, v value.Value) ([]byte, error) {
	if v.IsNull() {
		return nil, nil
	}
	field, _ := k.Type.Field(name)
	typed, err := contract.Convert(field.Kind, v)
	if err != nil {
		return nil, err
	}
	key, fits := bincode.EncodeKeyValue(k.Contract, k.Type, field, typed)
	if !fits || len(key) > grove.MaxKey {
		return nil, fault.New(fault.InvalidQuery, "Dash's indices have no room for %s as a value of %s", v.Brief(), name).
			Hint("give a value within the field's bounds; an integer above 2^63-1 needs a field whose minimum is 0")
	}
	return key, nil
}

// requireOwnKey refuses a value that shares its key with a more usual one, whose entries a proof would sign as absent.
// A text of one zero byte has the key of the empty text, and an empty array of bytes has that of null.
func requireOwnKey(k *document.Collection, name string, v value.Value) error {
	field, _ := k.Type.Field(name)
	typed, err := asKind(field.Kind, v)
	if err != nil {
		return err
	}
	if (typed.Kind() == value.KindText && typed.Raw() == "\x00") || (typed.Kind() == value.KindBytes && typed.Raw() == "") {
		return fault.New(fault.InvalidQuery, "Dash's indices cannot tell %s from another value of %s", v.Brief(), name).
			Hint("ask without a proof, or through the native API")
	}
	return nil
}

func treeKeys(k *document.Collection, name string, values []value.Value) (keys [][]byte, _ error) {
	for _, v := range values {
		key, err := treeKey(k, name, v)
		if err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// fieldOf returns a field of a document as an index sees it.
func fieldOf(t *contract.DocumentType, d *document.Document, name string) value.Value {
	switch field, _ := t.Field(name); {
	case field.Path != nil:
		return d.Data.Get(field.Path...)
	case name == idField:
		return value.ID(d.ID)
	case name == "$ownerId":
		return value.ID(d.Owner)
	case name == "$creatorId":
		return value.ID(d.Creator)
	case t.Clocks.Has(field.Clock):
		return value.Uint(d.Clocks[field.Clock])
	}
	return value.Value{}
}

func (s *server) proveDocuments(in anyQuery, q document.Query) (*pb.Result, error) {
	return s.prove(prover{lay: func(r state.Reader, _ []byte, root *grove.Tree) error {
		return layDocuments(r, in, q, root)
	}}, nil)
}

// layDocuments answers a query by the ledger's rules, and puts the answer in the way of the client's walk.
func layDocuments(r state.Reader, in anyQuery, q document.Query, root *grove.Tree) error {
	k, err := open(r, in, &q)
	if err != nil {
		return err
	}
	page, err := findPage(r, k, q)
	if err != nil {
		return err
	}
	w := &walk{k: k, order: q.OrderBy, included: !q.StartAt.IsZero()}
	if id := cmp.Or(q.StartAt, q.StartAfter); !id.IsZero() {
		// The client reads the document that it starts from, to learn where in the index that is.
		if w.start, err = k.Get(r, id); err != nil {
			return err
		}
		if err := putDocument(root, k, w.start); err != nil {
			return err
		}
	}
	name, top, err := w.plan(q.Where)
	if err != nil {
		return err
	}
	if w.start != nil && w.descends() {
		// Newer verifiers look for the start in the direction of the page.
		typeTree(root, k).At(documentsKey).Descend()
	}
	return w.lay(typeTree(root, k).At(name).Ask(top.query), top, page)
}
